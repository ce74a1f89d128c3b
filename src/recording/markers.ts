import type { Activity } from '../activity/activity.js';
import { now } from '../activity/clock.js';
import type { Entry } from '../activity/entry.js';
import { asOwnWork } from '../activity/own-work.js';
import { propertiesOf } from '../activity/properties.js';
import { Wait } from '../activity/wait.js';
import { addPart } from './breakdown.js';
import { isWanted, report } from './recorder.js';

/** Awaits of one activity that become span events, two each. */
const MAX_EVENT_WAITS = 32;
/** Open awaits of one activity that a breakdown or a Still running record can name. */
const MAX_OPEN_WAITS = 64;

function mark(
  kind: 'awaiting' | 'resuming' | 'yield',
  activity: Activity,
  at: number,
  detail: unknown,
): void {
  const { site, trace, profile } = activity;
  if (!isWanted(profile.level, site.floor, trace)) return;
  const properties = propertiesOf(activity);
  report({ kind, level: profile.level, at, activity, properties, detail } as Entry, site.floor);
}

function openWait(activity: Activity, label: string): Wait {
  const wait = new Wait(activity, ++activity.trace.lastAsyncCallId, label, now());
  const extras = activity.needExtras();
  if (extras.wait === undefined) extras.wait = wait;
  else if ((extras.moreWaits ??= new Set()).size < MAX_OPEN_WAITS) extras.moreWaits.add(wait);
  if ((extras.eventWaits ??= []).length < MAX_EVENT_WAITS) extras.eventWaits.push(wait);
  else extras.droppedWaits++;
  mark('awaiting', activity, wait.start, wait);
  return wait;
}

function closeWait(wait: Wait, rejected: boolean): void {
  const { activity } = wait;
  const extras = activity.extras!;
  wait.end = now();
  wait.rejected = rejected;
  if (extras.wait === wait) extras.wait = undefined;
  else extras.moreWaits?.delete(wait);
  mark('resuming', activity, wait.end, wait);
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
  mark('yield', activity, now(), value);
}
