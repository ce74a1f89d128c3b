import { types } from 'node:util';
import type { Activity } from '../activity/activity.js';
import type { CallSite } from '../activity/call-site.js';
import { noticeOnce } from '../activity/notice.js';
import { isText, ownData } from '../format/reflection.js';
import { looksRandom } from './forms.js';
import { gather, type Learn } from './gather.js';
import { holdsSecret, isHoldingField, isSecretName, namesSecretField } from './names.js';
import { comparesWithHash, isSecretPlace } from './places.js';

export const MAX_ARGUMENTS = 16;
const LIST_INDEXES = [...Array(MAX_ARGUMENTS).keys()];

/** In a function that hashes or encrypts, these parameters are the secrets themselves. */
const KEY_PARAMETER = /^(?:key|salt|pepper|plain(?:text)?)$/i;
/** `createToken` returns a token, but `verifyToken` and `getUserByToken` return a user. */
const MAKES_ONE =
  /^(?:get|create|generate|make|new|issue|sign|fetch|load|read)(?!.*(?:By|From|For))/;

interface Parameter {
  readonly name: string;
  readonly masked: boolean;
  /** Its text is a secret wherever it appears, although its name does not say so. */
  readonly isSecret: boolean;
  readonly isPattern: boolean;
  readonly patternNames: readonly string[];
}

/** What a call site's names say about its values. */
interface Masks {
  readonly parameters: readonly Parameter[];
  readonly result: boolean;
  /** The function is named like `getToken`, so a string that it returns is masked. */
  readonly stringResult: boolean;
  readonly makesSecret: boolean;
  readonly byPlace: boolean;
}

/** A parameter's name, or all the names in its pattern. */
function namesIn(parameter: string): string[] {
  return parameter.match(/[\p{ID_Continue}$]+/gu) ?? [];
}

/** A `notLogged` name that is misspelt, or lost to a minifier, must not show what it was to hide. */
function hasUnknownName({ name, parameters, notLogged }: CallSite): boolean {
  const known = ['return', ...parameters.flatMap(namesIn)];
  const unknown = notLogged.find((each) => typeof each === 'string' && !known.includes(each));
  if (unknown === undefined) return false;
  noticeOnce(
    `${name} has no parameter "${unknown}" for notLogged, so all its arguments are masked.`,
  );
  return true;
}

function findMasks(site: CallSite): Masks {
  const { parameters, notLogged, declaredName } = site;
  const member = site.name.slice(site.name.lastIndexOf('.') + 1);
  const isSecretMember = isSecretName(member) || isSecretName(declaredName);
  const isSetter = isSecretMember && parameters.length <= 1 && /^set/.test(member);
  const byPlace =
    site.kind === 'call' &&
    (isSecretPlace(site.name, site.file) ||
      comparesWithHash(member, parameters.flatMap(namesIn)) ||
      (declaredName !== member && isSecretPlace(declaredName)));
  const masksAll = !site.sharesNotLogged && hasUnknownName(site);
  const restAt = parameters.findIndex((name) => name.startsWith('...'));
  return {
    parameters: Array.from({ length: MAX_ARGUMENTS }, (_, index) => {
      const inRest = restAt >= 0 && index >= restAt;
      const declared = (inRest ? parameters[restAt]!.slice(3) : parameters[index]) ?? '';
      const isNamed = /^[^[{]/.test(declared);
      const isListed =
        notLogged.includes(index) || namesIn(declared).some((each) => notLogged.includes(each));
      // An object pattern's secrets are masked by their keys; an array pattern's have none.
      const hasSecretName = !declared.startsWith('{') && isSecretName(declared);
      return {
        name: !isNamed ? `arg${index}` : inRest ? `${declared}${index - restAt}` : declared,
        masked: hasSecretName || isSetter || masksAll || isListed,
        isSecret:
          isListed ||
          (isSetter && holdsSecret(member)) ||
          (byPlace && KEY_PARAMETER.test(declared)),
        isPattern: /^[[{]/.test(declared),
        patternNames: isNamed ? [] : namesIn(declared),
      };
    }),
    result: notLogged.includes('return'),
    stringResult: isSecretMember || byPlace,
    makesSecret: holdsSecret(member) && MAKES_ONE.test(member),
    byPlace,
  };
}

export function masksOf(site: CallSite): Masks {
  // The settings may have changed since the call began.
  site.isOn();
  return (site.cachedMasks ??= findMasks(site)) as Masks;
}

/** Whether the argument is the `value` of a call such as `set(name = 'password', value)`. */
export function isNamedByPrevious(masks: Masks, args: ArrayLike<unknown>, index: number): boolean {
  return (
    index > 0 &&
    namesSecretField(masks.parameters[index - 1]!.name, args[index - 1]) &&
    isHoldingField(masks.parameters[index]!.name)
  );
}

/** Learns the secrets among a call's arguments. */
export function gatherArguments(
  { site, args = [] }: Pick<Activity, 'site' | 'args'>,
  learn: Learn,
  search: typeof gather = gather,
): void {
  if (args.length === 0) return;
  const masks = masksOf(site);
  for (let index = 0; index < Math.min(args.length, MAX_ARGUMENTS); index++) {
    const { name, isSecret } = masks.parameters[index]!;
    const isKnown = isSecret || isNamedByPrevious(masks, args, index);
    // An object under `notLogged` may be a whole order, whose every string is not a secret.
    search(isKnown && isText(args[index]) ? 'secret' : name, args[index], learn);
  }
}

/** Learns the token that a call such as `createToken` returned. */
export function gatherResult({ site, result, threw }: Activity, learn: Learn): void {
  if (threw || typeof result !== 'string') return;
  const masks = masksOf(site);
  if (masks.result || (masks.makesSecret && looksRandom(result))) learn(result);
}

/** Learns the text that is masked by place. It may be a user's id, so it is not for the whole trace. */
export function gatherByPlace({ site, args }: Activity, learn: Learn): void {
  if (args === undefined || args.length === 0) return;
  const { byPlace, parameters } = masksOf(site);
  if (!byPlace) return;
  for (let index = 0; index < Math.min(args.length, MAX_ARGUMENTS); index++) {
    const value = args[index];
    if (typeof value === 'string') learn(value);
    if (typeof value !== 'object' || value === null || types.isProxy(value)) continue;
    const keys = Array.isArray(value) ? LIST_INDEXES : parameters[index]!.patternNames;
    for (const key of keys) {
      const item = ownData(value, key);
      if (typeof item === 'string') learn(item);
    }
  }
}
