import { performance } from 'node:perf_hooks';
import { runInNewContext } from 'node:vm';

/** `Date.now()` is whole milliseconds, so a smaller gap is rounding, not a jump. */
const JUMP_MS = 2;

// Both clocks are taken once, so that whatever the application puts in their place is never
// called. Fake timers and spies cover `now` on the object, and leave the one of its class.
const { now: monotonicNow = performance.now } = Object.getPrototypeOf(performance) as Partial<
  typeof performance
>;

/** Milliseconds on the monotonic clock. */
export const now: () => number = monotonicNow.bind(performance);

const isDateReal = /^function now\(\) \{\s*\[native code\]/.test(
  Function.prototype.toString.call(Date.now),
);

/** The real `Date.now`. If it was replaced before we loaded, a new context still has one. */
export const wallNow: () => number = isDateReal ? Date.now : runInNewContext('Date.now');

const { abs } = Math;
let offset = performance.timeOrigin;

/** What to add to `monotonic`, a fresh reading, to get the wall clock. Follows clock jumps. */
export function wallOffset(monotonic: number): number {
  const measured = wallNow() + 0.5 - monotonic;
  if (abs(measured - offset) > JUMP_MS) offset = measured;
  return offset;
}
