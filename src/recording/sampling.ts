import { settings } from '../activity/settings.js';
import { RANDOM_FLAG, SAMPLED_FLAG, type Trace } from '../activity/trace.js';
import { spanOutlets } from './dispatch.js';

const WORD = 2 ** 32;
const RANDOM_BITS = 2 ** 56;

/**
 * OpenTelemetry's consistent sampling: the id's last 56 bits against a threshold. Every service
 * with the same ratio decides alike, and a higher ratio keeps all that a lower one does.
 */
function isWithinRatio({ id2, id3 }: Trace, ratio: number): boolean {
  if (ratio >= 1 || ratio <= 0) return ratio >= 1;
  return (id2 & 0xffffff) * WORD + (id3 >>> 0) >= (1 - ratio) * RANDOM_BITS;
}

/** Decides, at the start of a trace, whether its spans are exported, held or ignored. */
export function sample(trace: Trace, mayHold: boolean): void {
  const parentFlags = trace.remoteParent?.flags;
  const sampled =
    parentFlags !== undefined && settings.respectParent
      ? (parentFlags & SAMPLED_FLAG) !== 0
      : isWithinRatio(trace, settings.samplingRatio);
  trace.flags = ((parentFlags ?? 0) & RANDOM_FLAG) | (sampled ? SAMPLED_FLAG : 0);
  if (spanOutlets.length === 0) return;
  trace.exportsSpans = sampled;
  if (!sampled && settings.keepSlowAndFailed && mayHold) trace.heldSpans = [];
}
