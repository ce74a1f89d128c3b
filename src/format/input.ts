import { types } from 'node:util';
import type { Activity, Input } from '../activity/activity.js';
import type { CallSite } from '../activity/call-site.js';
import { noticeOnce } from '../activity/notice.js';
import type { Value } from '../activity/record.js';
import type { Profile } from '../activity/settings.js';
import { isSecretName } from './secrets.js';
import { shapeOf } from './shapes.js';
import { MASKED, formatValue, setField, type Formatted } from './value.js';

const MAX_ARGUMENTS = 16;

/** What a call site's names say about its values. */
interface Masks {
  readonly parameters: readonly { readonly name: string; readonly masked: boolean }[];
  readonly result: boolean;
  /** The function is named like `getToken`, so a string that it returns is the secret. */
  readonly stringResult: boolean;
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
  const { parameters, notLogged } = site;
  const member = site.name.slice(site.name.lastIndexOf('.') + 1);
  const isSecretMember = isSecretName(member) || isSecretName(site.declaredName);
  const masksAll = !site.sharesNotLogged && hasUnknownName(site);
  const restAt = parameters.findIndex((name) => name.startsWith('...'));
  return {
    parameters: Array.from({ length: MAX_ARGUMENTS }, (_, index) => {
      const inRest = restAt >= 0 && index >= restAt;
      const declared = (inRest ? parameters[restAt]!.slice(3) : parameters[index]) ?? '';
      const isNamed = /^[^[{]/.test(declared);
      // An object pattern's secrets are masked by their keys; an array pattern's have none.
      const masked =
        (!declared.startsWith('{') && isSecretName(declared)) ||
        (isSecretMember && parameters.length <= 1 && /^set/.test(member)) ||
        masksAll ||
        notLogged.includes(index) ||
        namesIn(declared).some((each) => notLogged.includes(each));
      const name = !isNamed ? `arg${index}` : inRest ? `${declared}${index - restAt}` : declared;
      return { name, masked };
    }),
    result: notLogged.includes('return'),
    stringResult: isSecretMember,
  };
}

function masksOf(site: CallSite): Masks {
  return (site.cachedMasks ??= findMasks(site)) as Masks;
}

function typeName(value: unknown): string {
  if (value === null) return 'null';
  if (typeof value !== 'object' || types.isProxy(value)) return typeof value;
  return shapeOf(value).name || 'Object';
}

function declaration(profile: Profile, name: string, value: unknown): string {
  if (!profile.includeParameterType) return profile.includeParameterName ? name : '';
  return profile.includeParameterName ? `${name}: ${typeName(value)}` : typeName(value);
}

function formatInput({ site, profile, args = [], receiver }: Activity): Input {
  if (site.kind !== 'call') return { label: site.name, args: undefined, thisText: undefined };
  const { parameters } = masksOf(site);
  const count = Math.min(args.length, MAX_ARGUMENTS);
  let data: Record<string, Value> | undefined;
  let list = '';
  for (let index = 0; index < count; index++) {
    const { name, masked } = parameters[index]!;
    let shown = declaration(profile, name, args[index]);
    if (profile.includeParameterValue) {
      const value = masked ? MASKED : formatValue(args[index]);
      setField((data ??= {}), name, value.data);
      shown = shown === '' ? value.text : `${shown} = ${value.text}`;
    }
    list = list === '' ? shown : `${list}, ${shown}`;
  }
  if (list !== '' && args.length > count) list += `, … ${args.length - count} more`;

  let thisText: string | undefined;
  if (profile.includeThisValue && receiver !== undefined && receiver !== globalThis) {
    const value = formatValue(receiver);
    (data ??= {}).this = value.data;
    thisText = value.text;
  }
  return { label: `${site.name}(${list})`, args: data, thisText };
}

/** The activity's name and input, as they were when first asked for. */
export function inputOf(activity: Activity): Input {
  // A request's name changes when its route becomes known.
  if (activity.http !== undefined) return formatInput(activity);
  return (activity.input ??= formatInput(activity));
}

/** What a call returned or yielded, unless it is nothing or the profile leaves it out. */
export function formatResult(activity: Activity, value: unknown): Formatted | undefined {
  if (value === undefined || !activity.profile.includeReturnValue) return undefined;
  const masks = masksOf(activity.site);
  const masked = masks.result || (masks.stringResult && typeof value === 'string');
  return masked ? MASKED : formatValue(value);
}
