import { Activity } from '../activity/activity.js';
import type { CallSite } from '../activity/call-site.js';
import { now } from '../activity/clock.js';
import { bridge, current } from '../activity/context.js';
import { newEntry } from '../activity/entry.js';
import { OFF } from '../activity/levels.js';
import { noticeOnce } from '../activity/notice.js';
import { onStack } from '../activity/on-stack.js';
import { asOwnWork } from '../activity/own-work.js';
import { settings } from '../activity/settings.js';
import { Trace, type RemoteParent } from '../activity/trace.js';
import { beginMember } from './folding.js';
import { isWanted } from './floors.js';
import { report } from './recorder.js';
import { noteBegin } from './rest/gate.js';
import { sample } from './sampling.js';
import { wakeWatchdog } from './watchdog.js';

const MAX_CALLS_ON_STACK = 128;

let hasNotedDepth = false;

/**
 * The root of a new trace. The caller fills in what it knows, then calls `begin`. `site` must be
 * current (`isOn`). `mayHold` is false for a root that may be dropped without ever being watched.
 */
export function newRoot(
  site: CallSite,
  requestId: string | undefined,
  remoteParent: RemoteParent | undefined,
  mayHold: boolean,
  start = now(),
): Activity {
  wakeWatchdog();
  const trace = new Trace(start, requestId, remoteParent);
  sample(trace, mayHold);
  if (mayHold && settings.recorderLevel !== OFF) trace.heldEntries = [];
  return new Activity(site, trace, undefined, start);
}

/** An activity beneath `parent`, or a root without a request id. The caller then calls `begin`. */
export function newActivity(
  site: CallSite,
  parent: Activity | undefined,
  mayHold = true,
): Activity {
  if (parent === undefined) return newRoot(site, undefined, undefined, mayHold);
  return new Activity(site, parent.trace, parent, now());
}

function announce(activity: Activity): void {
  const { site, trace, profile } = activity;
  bridge?.begin(activity);
  // A request has only its closing record.
  if (site.kind === 'request' || !isWanted(profile.level, site.floor, trace)) return;
  if (settings.compact && activity.parent !== undefined) beginMember(activity, activity.parent);
  report(newEntry('start', profile.level, activity.start, activity), site.floor);
}

/** Announces an activity. It never throws. */
export function begin(activity: Activity): void {
  noteBegin(activity.site);
  if (!activity.trace.muted) asOwnWork(announce, activity);
}

function noteDepth(): void {
  noticeOnce(
    `Calls are nested over ${MAX_CALLS_ON_STACK} deep. The deeper ones are not recorded, so that ` +
      'they do not use up the stack.',
  );
}

/** Whether a call that is made now may be recorded. It calls nothing that can be replaced. */
export function mayRecord(): boolean {
  if (onStack.ownWork) return false;
  if (onStack.calls < MAX_CALLS_ON_STACK) return true;
  if (!hasNotedDepth) asOwnWork(noteDepth);
  hasNotedDepth = true;
  return false;
}

/** Begins the activity of one call beneath the current one. `site` must be on (`isOn`). */
export function beginCall(
  site: CallSite,
  receiver: unknown,
  args: ArrayLike<unknown>,
): Activity | undefined {
  const parent = current();
  if (parent !== undefined && parent.trace.muted) return undefined;
  return beginCallAt(now(), site, parent, receiver, args);
}

/** The same for a call that began at `start`, which may be some time ago. */
export function beginCallAt(
  start: number,
  site: CallSite,
  parent: Activity | undefined,
  receiver: unknown,
  args: ArrayLike<unknown>,
): Activity {
  const activity =
    parent === undefined
      ? newRoot(site, undefined, undefined, true, start)
      : new Activity(site, parent.trace, parent, start);
  activity.receiver = receiver;
  activity.args = args;
  activity.runningSince = start;
  begin(activity);
  return activity;
}
