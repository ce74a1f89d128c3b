// A function can be both woven by a rule and marked by `@log` or `wrap`. The mark's activity then
// stands for the call, and the woven code only adds its await markers.
import type { Activity } from '../activity/activity.js';
import type { CallSite } from '../activity/call-site.js';
import type { AnyFunction } from './settle.js';

/** How a woven function's text ends, also when minified. A generator has one more block. */
const WOVEN_END = /^Woven\(\s*["'`]([\w.-]+)[^{}]*\}(?:\s*\)\s*(\{[^]*))?$/;

/** For each hand-marked site, the key of the woven function in it, or an empty string. */
const keysBySite = new WeakMap<CallSite, string>();
/** At most one entry for each woven function. */
const sitesByKey = new Map<string, CallSite>();
const entered = new WeakSet<Activity>();

export function noteHandMark(site: CallSite, fn: AnyFunction): void {
  const text = sourceOf(fn);
  const [, found, block = ''] = WOVEN_END.exec(text.slice(text.lastIndexOf('Woven('))) ?? [];
  // With a brace too many, the woven generator is only the last thing inside this function.
  const key = block.split('{').length === block.split('}').length ? found : undefined;
  keysBySite.set(site, key ?? '');
  if (key !== undefined) sitesByKey.set(key, site);
}

function sourceOf(fn: AnyFunction): string {
  try {
    return String(fn);
  } catch {
    return '';
  }
}

/** The site of a mark on the woven function with this key. */
export function handMarkOf(key: string): CallSite | undefined {
  return sitesByKey.get(key);
}

/** Whether `site` marks this woven function. Under another decorator, only the name can tell. */
export function isHandMarkOf(site: CallSite, key: string, name: string): boolean {
  const marked = keysBySite.get(site);
  return marked === key || (marked === '' && site.name === name && name.includes('.'));
}

/** True once for an activity: later calls beneath it are recursion, with records of their own. */
export function enterHandMark(activity: Activity): boolean {
  if (entered.has(activity)) return false;
  entered.add(activity);
  return true;
}
