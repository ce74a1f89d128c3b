import type { SeriesKey } from '../activity/detail.js';
import { noticeOnce } from '../activity/notice.js';
import type { Statistics } from '../activity/record.js';
import { roundMs } from '../format/duration.js';
import { OTHER_ERROR } from '../format/error-type.js';
import { Histogram } from './histogram.js';
import { listMakeUp } from './make-up-list.js';
import type { PartTable } from './part-table.js';

/** Eight buckets to each doubling, from a microsecond to over four hours. */
const BUCKETS_PER_DOUBLING = 8;
const LOWEST_BUCKET = -10 * BUCKETS_PER_DOUBLING;
const BUCKET_COUNT = 34 * BUCKETS_PER_DOUBLING;

const MAX_ERROR_TYPES = 10;

/** The durations of one route and status, or of one call site, in the current interval. */
export class Series {
  count = 0;
  /** What did not fail, which includes what was cancelled. */
  readonly passed = new Histogram();
  /** By error type. Each histogram stays for the life of the process, and may be empty. */
  readonly failures = new Map<string, Histogram>();
  /** What was beneath the interval's activities, if they are requests or root tasks. */
  parts: PartTable | undefined = undefined;
  private isEstimated = false;
  /** Finer than the histograms, for percentiles from log files. */
  private readonly exponential = new Uint32Array(BUCKET_COUNT);

  constructor(readonly key: SeriesKey) {}

  /** Adds one activity. Only a failure has an `errorType`. */
  add(ms: number, errorType?: string, overtime = false): void {
    const histogram = errorType ? this.failuresOf(errorType) : this.passed;
    if (overtime) histogram.overtime++;
    this.addTo(histogram, 1, ms);
  }

  /** Adds a whole number of calls that were counted but not timed, as if each took `ms`. */
  addEstimate(count: number, ms: number): void {
    if (count <= 0) return;
    this.isEstimated = true;
    this.addTo(this.passed, count, ms);
  }

  /** All of the interval's activities, however they ended. */
  total(): Histogram {
    const total = new Histogram();
    for (const each of [this.passed, ...this.failures.values()]) total.include(each);
    return total;
  }

  statistics(intervalMs: number): Statistics {
    const { count, overtime, sumMs, minMs, maxMs } = this.total();
    const buckets: Record<string, number> = {};
    for (const [index, inBucket] of this.exponential.entries()) {
      if (inBucket > 0) buckets[index + LOWEST_BUCKET] = inBucket;
    }
    return {
      intervalMs: Math.round(intervalMs),
      count,
      errors: count - this.passed.count,
      overtime,
      sumMs: roundMs(sumMs),
      minMs: roundMs(minMs),
      maxMs: roundMs(maxMs),
      buckets,
      ...(this.isEstimated && { estimated: true }),
      ...(this.parts && { makeUp: listMakeUp(this.parts, count) }),
    };
  }

  reset(): void {
    this.count = 0;
    this.isEstimated = false;
    this.parts = undefined;
    this.passed.reset();
    for (const histogram of this.failures.values()) histogram.reset();
    this.exponential.fill(0);
  }

  private addTo(histogram: Histogram, count: number, ms: number): void {
    this.count += count;
    histogram.add(count, ms);
    const bucket = Math.ceil(Math.log2(ms) * BUCKETS_PER_DOUBLING) - 1 - LOWEST_BUCKET;
    this.exponential[Math.min(Math.max(bucket, 0), BUCKET_COUNT - 1) | 0]! += count;
  }

  private failuresOf(errorType: string): Histogram {
    const known = this.failures.get(errorType);
    if (known !== undefined) return known;
    if (this.failures.size >= MAX_ERROR_TYPES && errorType !== OTHER_ERROR) {
      noticeOnce(
        `Statistics keep ${MAX_ERROR_TYPES} types of error apart in one series; ` +
          `further ones are counted as "${OTHER_ERROR}".`,
      );
      return this.failuresOf(OTHER_ERROR);
    }
    const histogram = new Histogram();
    this.failures.set(errorType, histogram);
    return histogram;
  }
}
