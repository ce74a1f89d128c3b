import { Activity } from '../activity/activity.js';
import type { CallSite } from '../activity/call-site.js';
import { now } from '../activity/clock.js';
import { bridge, current } from '../activity/context.js';
import { OFF } from '../activity/levels.js';
import { contain } from '../activity/notice.js';
import { propertiesOf } from '../activity/properties.js';
import { settings } from '../activity/settings.js';
import { Trace, type RemoteParent } from '../activity/trace.js';
import { isWanted, report } from './recorder.js';
import { sample } from './sampling.js';
import { wakeWatchdog } from './watchdog.js';

/**
 * The root of a new trace. The caller fills in what it knows, then calls `begin`. `site` must be
 * current (`isOn`). `mayHold` is false for a root that may be dropped without ever being watched.
 */
export function newRoot(
  site: CallSite,
  requestId: string | undefined,
  remoteParent: RemoteParent | undefined,
  mayHold: boolean,
): Activity {
  wakeWatchdog();
  const start = now();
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

/** Announces an activity. It never throws. */
export function begin(activity: Activity): void {
  const { site, trace, profile } = activity;
  if (trace.muted) return;
  try {
    bridge?.begin(activity);
    // A request has only its closing record.
    if (site.kind === 'request' || !isWanted(profile.level, site.floor, trace)) return;
    const properties = propertiesOf(activity);
    report(
      {
        kind: 'start',
        level: profile.level,
        at: activity.start,
        activity,
        properties,
        detail: undefined,
      },
      site.floor,
    );
  } catch (fault) {
    contain(fault);
  }
}

/** Begins the activity of one call beneath the current one, unless nothing can come of it. */
export function beginCall(
  site: CallSite,
  receiver: unknown,
  args: ArrayLike<unknown>,
): Activity | undefined {
  if (!site.isOn()) return undefined;
  const parent = current();
  if (parent !== undefined && parent.trace.muted) return undefined;
  const activity = newActivity(site, parent);
  activity.receiver = receiver;
  activity.args = args;
  begin(activity);
  return activity;
}
