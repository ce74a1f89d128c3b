import type { Activity } from '../activity/activity.js';
import { now } from '../activity/clock.js';
import { newEntry } from '../activity/entry.js';
import type { Repeat } from '../activity/fold.js';
import { asOwnWork } from '../activity/own-work.js';
import { settings } from '../activity/settings.js';
import { Wait } from '../activity/wait.js';
import { addPart } from './breakdown.js';
import { beginWaitMember, endWaitMember, foldYield } from './folding.js';
import { isWanted } from './floors.js';
import { report } from './recorder.js';
import { owesEnd } from './tree-limits.js';

/** Awaits of one activity that become span events, two each. */
const MAX_EVENT_WAITS = 32;
/** Open awaits of one activity that a breakdown or a Still running record can name. */
const MAX_OPEN_WAITS = 64;

function isMarked({ site, trace, profile }: Activity): boolean {
  return isWanted(profile.level, site.floor, trace);
}

function mark(
  kind: 'awaiting' | 'resuming' | 'yield',
  activity: Activity,
  at: number,
  detail: unknown,
  repeat: Repeat | undefined,
): void {
  const { site, profile } = activity;
  const entry = newEntry(kind, profile.level, at, activity, detail);
  report(entry, site.floor, false, repeat);
}

function openWait(activity: Activity, label: string): Wait {
  const wait = new Wait(activity, ++activity.trace.lastAsyncCallId, label, now());
  const extras = activity.needExtras();
  if (extras.wait === undefined) extras.wait = wait;
  else if ((extras.moreWaits ??= new Set()).size < MAX_OPEN_WAITS) extras.moreWaits.add(wait);
  if ((extras.eventWaits ??= []).length < MAX_EVENT_WAITS) extras.eventWaits.push(wait);
  else extras.droppedWaits++;
  if (!isMarked(activity)) return wait;
  if (settings.compact) beginWaitMember(wait);
  mark('awaiting', activity, wait.start, wait, wait.repeat);
  return wait;
}

function closeWait(wait: Wait, rejected: boolean): void {
  const { activity } = wait;
  const extras = activity.extras!;
  wait.end = now();
  wait.rejected = rejected;
  if (extras.wait === wait) extras.wait = undefined;
  else extras.moreWaits?.delete(wait);
  if (isMarked(activity) || owesEnd(wait, activity.trace, activity.profile.level))
    mark('resuming', activity, wait.end, wait, wait.repeat);
  endWaitMember(wait);
  addPart(activity, wait);
}

/**
 * Marks the start of an await in `activity`. `label` must be bounded and free of control
 * characters. Whether the profile asks for markers is the caller's to check. It never throws.
 */
export function beginAwait(activity: Activity | undefined, label: string): Wait | undefined {
  if (activity === undefined || activity.outcome !== undefined || activity.trace.muted)
    return undefined;
  return asOwnWork(openWait, activity, label);
}

/** Marks the end of an await; a second call does nothing. It never throws. */
export function endAwait(wait: Wait | undefined, rejected: boolean): void {
  if (wait !== undefined && wait.end < 0) asOwnWork(closeWait, wait, rejected);
}

/** Marks a value that a generator yields. */
export function markYield(activity: Activity, value: unknown): void {
  if (!isMarked(activity)) return;
  const at = now();
  if (!settings.compact) return mark('yield', activity, at, value, undefined);
  foldYield(activity, at, (repeat) => mark('yield', activity, at, value, repeat));
}
