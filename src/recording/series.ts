import type { SeriesKey } from '../activity/detail.js';
import type { Statistics } from '../activity/record.js';
import { roundMs } from '../format/duration.js';

/** The conventions' bounds for HTTP durations, in seconds, with finer ones below for calls. */
export const BOUNDS_S = [
  0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1,
  2.5, 5, 7.5, 10,
] as const;
const BOUNDS_MS = Float64Array.from([...BOUNDS_S.map((bound) => bound * 1000), Infinity]);

/** Eight buckets to each doubling, from a microsecond to over four hours. */
const BUCKETS_PER_DOUBLING = 8;
const LOWEST_BUCKET = -10 * BUCKETS_PER_DOUBLING;
const BUCKET_COUNT = 34 * BUCKETS_PER_DOUBLING;

/** The durations of one route and status, or of one call site, in the current interval. */
export class Series {
  count = 0;
  errors = 0;
  overtime = 0;
  sumMs = 0;
  minMs = Infinity;
  maxMs = 0;
  /** By `BOUNDS_S`, for OTLP. */
  readonly bounded = new Uint32Array(BOUNDS_MS.length);
  /** Finer, for percentiles from log files. */
  private readonly exponential = new Uint32Array(BUCKET_COUNT);

  constructor(readonly key: SeriesKey) {}

  add(ms: number, failed: boolean, overtime: boolean): void {
    this.count++;
    if (failed) this.errors++;
    if (overtime) this.overtime++;
    this.sumMs += ms;
    if (ms < this.minMs) this.minMs = ms;
    if (ms > this.maxMs) this.maxMs = ms;
    let bound = 0;
    while (ms > BOUNDS_MS[bound]!) bound++;
    this.bounded[bound]!++;
    const bucket = Math.ceil(Math.log2(ms) * BUCKETS_PER_DOUBLING) - 1 - LOWEST_BUCKET;
    this.exponential[Math.min(Math.max(bucket, 0), BUCKET_COUNT - 1) | 0]!++;
  }

  statistics(intervalMs: number): Statistics {
    const buckets: Record<string, number> = {};
    for (const [index, count] of this.exponential.entries()) {
      if (count > 0) buckets[index + LOWEST_BUCKET] = count;
    }
    return {
      intervalMs: Math.round(intervalMs),
      count: this.count,
      errors: this.errors,
      overtime: this.overtime,
      sumMs: roundMs(this.sumMs),
      minMs: roundMs(this.minMs),
      maxMs: roundMs(this.maxMs),
      buckets,
    };
  }

  reset(): void {
    this.count = this.errors = this.overtime = this.sumMs = this.maxMs = 0;
    this.minMs = Infinity;
    this.bounded.fill(0);
    this.exponential.fill(0);
  }
}
