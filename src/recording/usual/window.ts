// A float's exponent and the first three bits of its fraction make eight buckets to each doubling,
// at no cost for a logarithm.
const asFloat = new Float32Array(1);
const asBits = new Int32Array(asFloat.buffer);
const DROPPED_BITS = 20;
const PER_DOUBLING = 8;
const EXPONENT_BIAS = 127;
/** From 2^-7 ms, which is 8 µs, to 2^21 ms, which is 35 minutes. */
const FIRST = (EXPONENT_BIAS - 7) * PER_DOUBLING;
const BUCKETS = 28 * PER_DOUBLING;

/** One call in this many may be slower than the `top` of its window. */
export const TOP_ONE_IN = 2000;
/** A shorter time is too far below the least threshold to raise it. */
export const NOTABLE_MS = 32;
/** Standard errors on each side of a mean. */
const CONFIDENCE = 3;

function bucketOf(ms: number): number {
  asFloat[0] = ms;
  const bucket = (asBits[0]! >> DROPPED_BITS) - FIRST;
  return bucket < 0 ? 0 : bucket < BUCKETS ? bucket : BUCKETS - 1;
}

function middleOf(bucket: number): number {
  asBits[0] = ((bucket + FIRST) << DROPPED_BITS) + (1 << (DROPPED_BITS - 1));
  return asFloat[0]!;
}

function countAbove(buckets: Uint32Array, ms: number): number {
  return buckets.subarray(bucketOf(ms) + 1).reduce((sum, count) => sum + count, 0);
}

/** The slowest duration that is left when the `skipped` slowest are set aside. */
function slowestBut(buckets: Uint32Array, skipped: number): number {
  let bucket = BUCKETS;
  for (let seen = 0; seen <= skipped && bucket > 0;) seen += buckets[--bucket]!;
  return middleOf(bucket);
}

/** A call is overtime if it passes either. */
export interface Thresholds {
  readonly thresholdMs: number;
  /** For its time less that in which the event loop was blocked, so stalls do not raise it. */
  readonly unblockedThresholdMs: number;
}

/** What is kept of a window that has closed. Times are in milliseconds. */
export interface Summary {
  readonly count: number;
  readonly p50: number;
  readonly p99: number;
  readonly top: number;
  readonly unblockedTop: number;
  /**
   * The bounds of the geometric mean. Unlike the median, it does not jump between two modes, and
   * unlike the mean, it is not thrown by a heavy tail.
   */
  readonly typicalAtLeast: number;
  readonly typicalAtMost: number;
  /** More of its calls passed an earlier threshold than chance explains. */
  readonly hasTooManySlow: boolean;
}

/** The durations of a run of calls. */
export class Window {
  count = 0;
  private readonly buckets = new Uint32Array(BUCKETS);
  /** Only the notable times, which most call sites never have. */
  private unblocked: Uint32Array | undefined = undefined;

  add(ms: number, unblockedMs: number): void {
    this.buckets[bucketOf(ms)]!++;
    this.count++;
    if (unblockedMs > NOTABLE_MS) {
      (this.unblocked ??= new Uint32Array(BUCKETS))[bucketOf(unblockedMs)]!++;
    }
  }

  /** How many calls passed whichever of the two more of them passed. */
  countPassing({ thresholdMs, unblockedThresholdMs }: Thresholds): number {
    const { buckets, unblocked } = this;
    const passedUnblocked = unblocked ? countAbove(unblocked, unblockedThresholdMs) : 0;
    return Math.max(countAbove(buckets, thresholdMs), passedUnblocked);
  }

  /** Sums the window up and empties it. */
  close(hasTooManySlow: boolean): Summary {
    const { count, buckets, unblocked } = this;
    let sum = 0;
    let squares = 0;
    for (let bucket = 0; bucket < BUCKETS; bucket++) {
      if (buckets[bucket] === 0) continue;
      const logarithm = Math.log(middleOf(bucket));
      sum += buckets[bucket]! * logarithm;
      squares += buckets[bucket]! * logarithm ** 2;
    }
    const mean = sum / count;
    const doubt = CONFIDENCE * Math.sqrt(Math.max(squares / count - mean ** 2, 0) / count);
    const p50 = slowestBut(buckets, count / 2);
    const summary = {
      count,
      p50,
      p99: slowestBut(buckets, count / 100),
      top: slowestBut(buckets, count / TOP_ONE_IN),
      // A call that takes its usual time is not overtime when other code stops blocking the loop.
      unblockedTop: Math.max(unblocked ? slowestBut(unblocked, count / TOP_ONE_IN) : 0, p50),
      typicalAtLeast: Math.exp(mean - doubt),
      typicalAtMost: Math.exp(mean + doubt),
      hasTooManySlow,
    };
    this.count = 0;
    buckets.fill(0);
    unblocked?.fill(0);
    return summary;
  }
}
