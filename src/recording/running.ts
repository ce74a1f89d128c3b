// The stretches in which a call's own code is known to be running. What lies between them and
// belongs to no other call or await is a wait for something that is not traced.
import type { Activity } from '../activity/activity.js';
import { now } from '../activity/clock.js';
import { noteRun } from './loop-blocks.js';
import { shutGate } from './rest/gate.js';

const NOT_RUNNING = -1;

/** The call's code goes on, after an await or a yield. */
export function resume(activity: Activity): void {
  shutGate();
  if (activity.outcome === undefined) activity.runningSince = now();
}

/** The call's code has stopped: it has returned, or it waits. */
export function pause(activity: Activity, at?: number): void {
  const since = activity.runningSince;
  if (since === NOT_RUNNING) return;
  const until = at ?? now();
  activity.runningSince = NOT_RUNNING;
  activity.ranMs += until - since;
  // A caller that is running is beneath this on the stack, and must not count the time again.
  const caller = activity.openAncestor();
  if (caller !== undefined && caller.runningSince !== NOT_RUNNING) caller.ranMs -= until - since;
  noteRun(activity, since, until);
}
