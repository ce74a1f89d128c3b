import type { LogRecord } from '../../activity/record.js';
import { type Logged, growRoots, rootStart } from './activity-tree.js';
import { toMicroseconds } from './distribution.js';
import { type RequestClock, toSpan } from './span-from-records.js';
import type { Span, Trace } from './trace.js';

/** Stored times are whole milliseconds, so a smaller shift is no sign of differing clocks. */
const CLOCK_GRAIN_MS = 2;
const MAX_HOSTS = 100;

interface Branch {
  span: Span;
  readonly activity: Logged;
  readonly children: Branch[];
}

/** Merges the records of several services, in any order and with any gaps. Oldest trace first. */
export function buildTraces(records: readonly LogRecord[]): Trace[] {
  // Times since the epoch have no room in a double for exact microseconds.
  const epoch = records[0]?.time ?? 0;
  const branches = new Map<Logged, Branch>();
  const roots = growRoots(records).map((root) => growRequest(root, epoch, branches));

  const uncalled: Branch[] = [];
  for (const root of roots) {
    const caller = root.activity.parent && branches.get(root.activity.parent);
    (caller?.children ?? uncalled).push(root);
  }

  const byTrace = new Map<string | undefined, Branch[]>();
  for (const top of hostStrays(uncalled)) {
    const { traceId } = top.activity.witness;
    if (!byTrace.has(traceId)) byTrace.set(traceId, []);
    byTrace.get(traceId)!.push(top);
  }
  return [...byTrace]
    .map(([traceId, tops]) => toTrace(traceId, tops, epoch))
    .sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
}

/** Places one request of one process by `offsetMs`, which is exact. */
function growRequest(root: Logged, epoch: number, branches: Map<Logged, Branch>): Branch {
  const activities = [root];
  for (const activity of activities) for (const child of activity.children) activities.push(child);
  const records = [root.witness, ...activities.flatMap((activity) => activity.records)];

  // Cutting a time to the millisecond only lowers it, so the highest estimate is the best.
  const exact = records.filter((record) => record.offsetMs !== undefined);
  const start = largest((exact.length > 0 ? exact : [root.witness]).map(rootStart)) - epoch;
  const at = ({ offsetMs, time }: LogRecord): number =>
    offsetMs === undefined ? time - epoch : start + offsetMs;
  const clock: RequestClock = { at, start, end: largest(records.map(at)) };

  for (const activity of activities) {
    const branch = { span: toSpan(activity, clock), activity, children: [] };
    branches.set(activity, branch);
    if (activity !== root) branches.get(activity.parent!)!.children.push(branch);
  }
  return branches.get(root)!;
}

/** Puts each request whose calling span was not logged under the request that it came from. */
function hostStrays(roots: readonly Branch[]): Branch[] {
  const wasCalled = ({ span }: Branch): number => Number(span.parentSpanId !== undefined);
  const tops: Branch[] = [];
  const likelyFirst = roots.toSorted(
    (a, b) => wasCalled(a) - wasCalled(b) || b.span.durationMs - a.span.durationMs,
  );
  for (const root of likelyFirst) {
    const host = tops.slice(0, MAX_HOSTS).find((top) => {
      const isSameTrace = top.activity.witness.traceId === root.activity.witness.traceId;
      if (isSameTrace && wasCalled(root) && !wasCalled(top)) return true;
      return top.span.service !== root.span.service && contains(top.span, root.span);
    });
    if (host) root.span = { ...root.span, parentMissing: true };
    (host?.children ?? tops).push(root);
  }
  return tops;
}

function contains(outer: Span, inner: Span): boolean {
  return (
    inner.startMs >= outer.startMs - CLOCK_GRAIN_MS &&
    inner.startMs + inner.durationMs <= outer.startMs + outer.durationMs + CLOCK_GRAIN_MS
  );
}

/** How far to move a request so that it agrees with its caller, which has another clock. */
function clockShift(callee: Span, caller: Span): number {
  const early = caller.startMs - callee.startMs;
  const room = caller.durationMs - callee.durationMs;
  // Only an answered call proves that the callee was done by the caller's end.
  const wasAnswered = caller.activity === 'client' && caller.http?.status !== undefined;
  const late = wasAnswered && !callee.parentMissing ? -early - Math.max(room, 0) : 0;
  if (early <= 0 && late <= 0) return 0;
  if (Math.max(early, late) <= CLOCK_GRAIN_MS) return early > 0 ? early : -late;
  return early + (wasAnswered ? Math.max(room, 0) / 2 : 0);
}

function toTrace(traceId: string | undefined, tops: Branch[], epoch: number): Trace {
  const spans: Span[] = [];
  const shifts = new Map<Span, number>();
  const latestFirst = (a: Branch, b: Branch): number =>
    b.span.startMs + (shifts.get(b.span) ?? 0) - a.span.startMs - (shifts.get(a.span) ?? 0);

  const stack = tops.toSorted(latestFirst);
  for (let branch = stack.pop(); branch; branch = stack.pop()) {
    const { span, children } = branch;
    spans.push(span);
    for (const child of children) {
      const own = child.activity.isRoot ? clockShift(child.span, span) : 0;
      const shift = (shifts.get(span) ?? 0) + own;
      shifts.set(child.span, shift);
      child.span.depth = span.depth + 1;
      if (child.activity.isRoot && Math.abs(shift) > CLOCK_GRAIN_MS) {
        child.span.clockShiftMs = toMicroseconds(shift);
      }
    }
    for (const child of children.toSorted(latestFirst)) stack.push(child);
  }

  const start = -largest(spans.map((span) => -span.startMs - (shifts.get(span) ?? 0)));
  for (const span of spans) move(span, (shifts.get(span) ?? 0) - start);
  const ends = spans.flatMap((span) => [
    span.startMs + span.durationMs,
    ...span.notes.map((note) => note.atMs),
    ...(span.folds ?? []).map((fold) => fold.startMs + fold.durationMs),
  ]);
  return {
    traceId,
    requestId: spans[0]!.requestId,
    time: new Date(epoch + start).toISOString(),
    durationMs: toMicroseconds(largest(ends)),
    services: [...new Set(spans.map((span) => span.service))],
    spans,
  };
}

function move(span: Span, byMs: number): void {
  for (const timed of [span, ...span.waits, ...(span.folds ?? [])]) {
    timed.startMs = toMicroseconds(timed.startMs + byMs);
    timed.durationMs = toMicroseconds(timed.durationMs);
  }
  for (const note of span.notes) note.atMs = toMicroseconds(note.atMs + byMs);
}

/** `Math.max(...numbers)` overflows the stack on a long list. */
function largest(numbers: readonly number[]): number {
  return numbers.reduce((a, b) => Math.max(a, b), -Infinity);
}
