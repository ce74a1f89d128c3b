// What an activity knows of the small calls whose time stayed in its own, and how they are woken
// when it goes overtime.
import type { Activity, SmallCalls } from '../../activity/activity.js';
import type { CallSite } from '../../activity/call-site.js';
import type { BreakdownPart } from '../../activity/record.js';
import { roundMs } from '../../format/duration.js';

/** After an overtime call, this many small calls beneath its function are timed. */
const WATCHED_CALLS = 1_000_000;
/** A function that is always overtime would otherwise always pay for that. */
const WATCH_GAP_MS = 60_000;
const MAX_ANCESTORS = 32;
const MAX_NAMES = 16;
const MAX_LISTED = 3;
/** A function with less than this share of the activity's time is not listed. */
const MIN_SHARE = 0.05;

const lastWatched = new WeakMap<CallSite, number>();

function smallCallsOf(activity: Activity): SmallCalls {
  return (activity.needExtras().smallCalls ??= { areOwn: false, timed: undefined });
}

/** A call directly beneath `caller` is not recorded. */
export function noteUnrecorded(caller: Activity): void {
  smallCallsOf(caller).areOwn = true;
}

/** Adds a call that was timed because its caller is watched. */
export function addWatched(caller: Activity, { name }: CallSite, ms: number): void {
  const timed = (smallCallsOf(caller).timed ??= new Map());
  const total = timed.get(name);
  if (total !== undefined) {
    total.count++;
    total.ms += ms;
  } else if (timed.size < MAX_NAMES) {
    timed.set(name, { count: 1, ms });
  }
}

/** The site, at or above `caller`, for whose sake small calls are being timed. */
export function watcherOf(caller: Activity | undefined): CallSite | undefined {
  let each = caller;
  for (let count = 0; each !== undefined && count < MAX_ANCESTORS; count++, each = each.parent) {
    if (each.site.watchedCalls > 0) return each.site;
  }
  return undefined;
}

/** Has the small calls of `site`, and those beneath it, timed for a while. */
export function watchSmallCalls(site: CallSite, at: number): void {
  if (at - (lastWatched.get(site) ?? -Infinity) < WATCH_GAP_MS) return;
  lastWatched.set(site, at);
  site.watchedCalls = WATCHED_CALLS;
}

/** An activity with small calls beneath it has ended. The innermost overtime one wakes them. */
export function closeSmallCalls(activity: Activity, ancestor: Activity | undefined): void {
  if (activity.overtime) watchSmallCalls(activity.site, activity.end);
  else if (ancestor !== undefined) smallCallsOf(ancestor);
}

/** For a breakdown: nothing if all of the activity's calls were recorded. */
export function smallCallParts({ extras, start, end }: Activity): BreakdownPart[] | undefined {
  if (!extras?.smallCalls?.areOwn) return undefined;
  return [...(extras.smallCalls.timed ?? [])]
    .filter(([, { ms }]) => ms >= (end - start) * MIN_SHARE)
    .sort(([, a], [, b]) => b.ms - a.ms)
    .slice(0, MAX_LISTED)
    .map(([name, { count, ms }]) => ({ name, kind: 'call', count, ms: roundMs(ms) }));
}
