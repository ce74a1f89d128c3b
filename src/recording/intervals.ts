// Intervals end at multiples of their length on the wall clock, so that those of several processes
// cover the same time.
import { wallNow } from '../activity/clock.js';
import { after, clearTimeout } from '../activity/timers.js';
import { publishStatistics } from './statistics.js';

/** After a timer that is later than this share of the interval, the records give the real time. */
const MAX_LATENESS = 0.1;

let timer: NodeJS.Timeout | undefined;
let lengthMs: number | undefined;

function awaitBoundary(ms: number, from: number): void {
  const boundary = (Math.floor(from / ms) + 1) * ms;
  timer = after(Math.ceil(boundary - from), () => {
    const time = wallNow();
    const lateMs = time - boundary;
    awaitBoundary(ms, time);
    // A timer may be a millisecond early, and the new one then waits for the same boundary.
    if (lateMs < 0) return;
    publishStatistics(lateMs <= ms * MAX_LATENESS ? boundary : undefined);
  });
}

/** Publishes the statistics every `ms`, or stops doing so. */
export function publishStatisticsEvery(ms: number | undefined): void {
  if (ms === lengthMs) return;
  lengthMs = ms;
  clearTimeout(timer);
  if (ms !== undefined) awaitBoundary(ms, wallNow());
}
