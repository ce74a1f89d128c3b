// A function that only returns a promise has no `await` to mark, yet it waits all the same.
import type { Awaiting } from './folds.js';
import type { Span } from './trace.js';

/** Whether the event loop had to turn before the span could end. SQLite answers at once. */
function isOverNetwork({ activity, db, outcome }: Span): boolean {
  if (outcome !== 'success') return false;
  return activity === 'client' || (db !== undefined && db.system !== 'sqlite');
}

/**
 * Where the call at `index` is known to have waited: a network call beneath it ended before it did.
 * It may have run on after starting that, but for no longer than the event loop was blocked, which
 * only an overtime call records.
 */
export function impliedWaits(spans: readonly Span[], index: number): Awaiting[] {
  const { activity, waits, breakdown, depth, service, startMs, durationMs } = spans[index]!;
  if (activity !== 'call' || waits.length > 0 || breakdown === undefined) return [];
  const { blockedMs } = breakdown;
  const found: Awaiting[] = [];
  for (let at = index + 1; at < spans.length && spans[at]!.depth > depth; at++) {
    const call = spans[at]!;
    const endedFirst = call.startMs + call.durationMs < startMs + durationMs;
    if (call.service !== service || !isOverNetwork(call) || !endedFirst) continue;
    if (call.durationMs <= blockedMs) continue;
    found.push({
      startMs: call.startMs + blockedMs,
      durationMs: call.durationMs - blockedMs,
      method: call.name,
    });
  }
  return found;
}
