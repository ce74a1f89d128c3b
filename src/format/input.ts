import { types } from 'node:util';
import type { Activity, Input } from '../activity/activity.js';
import type { CallSite } from '../activity/call-site.js';
import type { Value } from '../activity/record.js';
import { settings, type Profile } from '../activity/settings.js';
import { MAX_ARGUMENTS, isNamedByPrevious, masksOf } from '../secrets/call-masks.js';
import { knowsSecrets, learnFromSubject } from '../secrets/known.js';
import { isText } from './reflection.js';
import { formatRequestInput } from './request-input.js';
import { maskKnown, maskKnownIn } from './safe-text.js';
import { shapeOf } from './shapes.js';
import { MASKED, formatValue, formatWithoutText, setField, type Formatted } from './value.js';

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
  const masks = masksOf(site);
  const count = Math.min(args.length, MAX_ARGUMENTS);
  let data: Record<string, Value> | undefined;
  let list = '';
  for (let index = 0; index < count; index++) {
    const { name, masked, isPattern } = masks.parameters[index]!;
    let shown = declaration(profile, name, args[index]);
    if (profile.includeParameterValue) {
      const format =
        masks.byPlace && (isPattern || isText(args[index])) ? formatWithoutText : formatValue;
      const value = masked || isNamedByPrevious(masks, args, index) ? MASKED : format(args[index]);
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

/** The input with the secrets masked that have become known since it was formatted. */
function maskedAgain(input: Input, { kind, name }: CallSite): Input {
  if (!knowsSecrets()) return input;
  const { label, args, thisText } = input;
  const kept = kind === 'call' ? name : '';
  return {
    ...input,
    label: kept + maskKnown(label.slice(kept.length)),
    args: maskKnownIn(args),
    thisText: thisText && maskKnown(thisText),
  };
}

/** The activity's name and input, as they were when first asked for. */
export function inputOf(activity: Activity): Input {
  // A request's name changes when its route becomes known.
  if (activity.detail !== undefined) return formatInput(activity);
  const { input, site } = activity;
  return (activity.input = input === undefined ? formatInput(activity) : maskedAgain(input, site));
}

/** The same for a routine record. Under `compact`, only the Starting record of a call has values. */
export function routineInput(activity: Activity, isStart: boolean): Input {
  if (activity.input?.isShown) {
    // Values that were masked whole have taught nothing yet, and a later record may repeat them.
    learnFromSubject();
    return { label: `${activity.site.name}(…)`, args: undefined, thisText: undefined };
  }
  const input = inputOf(activity);
  if (isStart && settings.compact && input.args !== undefined)
    activity.input = { ...input, isShown: true };
  return input;
}

/** The same for an activity that is slow, failed, aborted or hanging. Only then has a request input. */
export function inputInTrouble(activity: Activity): Input {
  const { site, profile, trace } = activity;
  const isShown =
    site.kind === 'request' && settings.includeRequestInput && profile.includeParameterValue;
  return isShown && trace.input ? formatRequestInput(site.name, trace.input) : inputOf(activity);
}

/** What a call returned or yielded, unless it is nothing or the profile leaves it out. */
export function formatResult(activity: Activity, value: unknown): Formatted | undefined {
  if (value === undefined || !activity.profile.includeReturnValue) return undefined;
  const masks = masksOf(activity.site);
  const masked = masks.result || (masks.stringResult && typeof value === 'string');
  if (masked) return MASKED;
  return masks.byPlace && isText(value) ? formatWithoutText(value) : formatValue(value);
}
