// What the terminal and the page both say of a request as a whole.
import type { Usual } from '../../activity/record.js';
import { formatDuration } from '../figures.js';
import type { Trace } from './trace.js';

/** Less than this after the answer is the handler returning. */
const MIN_RUN_ON = { ms: 50, share: 0.05 };

export function describeUsual({ p50Ms, p99Ms }: Usual): string {
  return `${formatDuration(p50Ms)}, p99 ${formatDuration(p99Ms)}`;
}

/** Such as `work ran on until 39.0 s`, of a request whose calls outlived it. */
export function describeRunOn({ spans, durationMs }: Trace): string | undefined {
  const root = spans[0]!;
  const beyondMs = durationMs - root.startMs - root.durationMs;
  if (beyondMs < Math.max(MIN_RUN_ON.ms, root.durationMs * MIN_RUN_ON.share)) return undefined;
  return `work ran on until ${formatDuration(durationMs - root.startMs)}`;
}

/** Why the trace has nothing but requests, as far as their records tell. */
export function whyNoCalls({ spans }: Trace): string | undefined {
  if (spans.some(({ activity }) => activity !== 'request')) return undefined;
  const { outcome, overtime, isBeyondRepeats, breakdown } = spans[0]!;
  if (isBeyondRepeats) {
    return 'No calls were logged, since this route had already given its share of Overtime warnings in those ten seconds. Raise overtimeRepeats to have the recorder keep more of them.';
  }
  if (outcome === 'success' && !overtime) {
    return 'No calls were logged, since this request succeeded within its threshold, and a learnt threshold rises for a route that is always slow. "overtime top" ranks the calls and queries of all requests. To log them for each request, use level debug.';
  }
  if (breakdown?.parts.length === 0)
    return 'No calls were logged, and its time did not go to timed ones.';
  return 'No calls were logged. If it made timed calls, they are written at level debug, or with the recorder setting at any level.';
}
