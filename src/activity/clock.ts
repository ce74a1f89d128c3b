import { performance } from 'node:perf_hooks';

/** `Date.now()` is whole milliseconds, so a smaller gap is rounding, not a jump. */
const JUMP_MS = 2;

let offset = performance.timeOrigin;

/** Milliseconds on the monotonic clock. */
export function now(): number {
  return performance.now();
}

/** What to add to `monotonic`, a fresh reading, to get the wall clock. Follows clock jumps. */
export function wallOffset(monotonic: number): number {
  const measured = Date.now() + 0.5 - monotonic;
  if (Math.abs(measured - offset) > JUMP_MS) offset = measured;
  return offset;
}
