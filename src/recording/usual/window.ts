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

/** What is kept of a window that has closed. Times are in milliseconds. */
export interface Summary {
  readonly count: number;
  readonly p50: number;
  readonly p99: number;
  readonly top: number;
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

  add(ms: number): void {
    this.buckets[bucketOf(ms)]!++;
    this.count++;
  }

  countAbove(ms: number): number {
    return this.buckets.subarray(bucketOf(ms) + 1).reduce((sum, count) => sum + count, 0);
  }

  /** Sums the window up and empties it. */
  close(hasTooManySlow: boolean): Summary {
    const { count, buckets } = this;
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
    const summary = {
      count,
      p50: this.slowestBut(count / 2),
      p99: this.slowestBut(count / 100),
      top: this.slowestBut(count / TOP_ONE_IN),
      typicalAtLeast: Math.exp(mean - doubt),
      typicalAtMost: Math.exp(mean + doubt),
      hasTooManySlow,
    };
    this.count = 0;
    buckets.fill(0);
    return summary;
  }

  /** The slowest duration that is left when the `skipped` slowest are set aside. */
  private slowestBut(skipped: number): number {
    let bucket = BUCKETS;
    for (let seen = 0; seen <= skipped;) seen += this.buckets[--bucket]!;
    return middleOf(bucket);
  }
}
