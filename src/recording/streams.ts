// An event stream stays open on purpose, and so do the calls that feed it.
import type { Activity } from '../activity/activity.js';
import type { Trace } from '../activity/trace.js';
import { openActivities } from './open-activities.js';
import { discardHeld } from './recorder.js';

const streaming = new WeakSet<Trace>();

function liftThreshold(activity: Activity): void {
  activity.profile = { ...activity.profile, executionTimeThreshold: Infinity };
  if (activity.extras !== undefined) activity.extras.reportAt = 0;
}

/** Another system that has not begun to answer is late, in a stream as anywhere. */
export function feedsStream({ trace, profile, detail }: Activity): boolean {
  const isUnanswered = detail !== undefined && detail.isRemote && !detail.isAnswered;
  return profile.executionTimeThreshold !== Infinity && !isUnanswered && streaming.has(trace);
}

/** Takes the threshold from the requests that have become streams, and from their open calls. */
export function exemptStreams(): void {
  for (const { trace } of openActivities(({ detail }) => detail?.isStream === true)) {
    streaming.add(trace);
    discardHeld(trace);
  }
  openActivities(feedsStream).forEach(liftThreshold);
}

/** The same for one request that is about to end, perhaps before the watchdog has seen it. */
export function exemptStream(request: Activity): void {
  liftThreshold(request);
  streaming.add(request.trace);
  if (request.openChildren > 0) openActivities(feedsStream).forEach(liftThreshold);
}
