// A timed call has no activity while it runs, so the calls that it makes become parts of its caller.
// If it is recorded after all, its breakdown takes them over, and does not call their time its own.
import type { Activity } from '../../activity/activity.js';
import { addPart } from '../breakdown.js';

/** How long the parts of `caller` took that began at `start` or later. `Infinity` if it is not known. */
export function timeBeside(caller: Activity, start: number): number {
  if (caller.outcome !== undefined || (caller.extras?.totals?.until ?? start) > start) {
    return Infinity;
  }
  let ms = 0;
  let taken = Infinity;
  for (let part = caller.latest; part !== undefined && part.start >= start; part = part.earlier) {
    ms += Math.max(Math.min(part.end, taken) - part.start, 0);
    taken = Math.min(taken, part.start);
  }
  return ms;
}

/** Moves those parts to `call`, which has just been given an activity. */
export function takeCallsBeside(call: Activity, caller: Activity): void {
  const parts = [];
  while (caller.latest !== undefined && caller.latest.start >= call.start) {
    parts.push(caller.latest);
    caller.latest = caller.latest.earlier;
    caller.endedParts--;
  }
  for (const part of parts.reverse()) addPart(call, part);
}
