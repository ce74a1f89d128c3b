import type { Statistics } from '../../activity/record.js';

const BUCKETS_PER_DOUBLING = 8;
/** From a microsecond to twelve days. Durations beyond go to the outermost buckets. */
const LOWEST = -80;
const BUCKETS = 320;

export interface Figures {
  readonly count: number;
  readonly errors: number;
  readonly overtime: number;
  readonly totalMs: number;
  readonly p50Ms: number;
  readonly p95Ms: number;
  readonly p99Ms: number;
  readonly maxMs: number;
}

/** Counts and durations, merged from `stats` records or from single activities. */
export class Distribution {
  #count = 0;
  #errors = 0;
  #overtime = 0;
  #totalMs = 0;
  #minMs = Infinity;
  #maxMs = 0;
  readonly #buckets = new Uint32Array(BUCKETS);

  get count(): number {
    return this.#count;
  }

  addStatistics(stats: Statistics): void {
    if (stats.count === 0) return;
    this.#addTotals(stats.count, stats.errors, stats.overtime, stats.sumMs);
    this.#widen(stats.minMs, stats.maxMs);
    for (const index in stats.buckets) this.#addToBucket(Number(index), stats.buckets[index]!);
  }

  addOne(ms: number, failed: boolean, overtime: boolean): void {
    this.#addTotals(1, Number(failed), Number(overtime), ms);
    this.#widen(ms, ms);
    this.#addToBucket(bucketOf(ms), 1);
  }

  merge(other: Distribution): void {
    this.#addTotals(other.#count, other.#errors, other.#overtime, other.#totalMs);
    this.#widen(other.#minMs, other.#maxMs);
    other.#buckets.forEach((count, slot) => (this.#buckets[slot]! += count));
  }

  figures(): Figures {
    return {
      count: this.#count,
      errors: this.#errors,
      overtime: this.#overtime,
      totalMs: toMicroseconds(this.#totalMs),
      p50Ms: toMicroseconds(this.percentile(0.5)),
      p95Ms: toMicroseconds(this.percentile(0.95)),
      p99Ms: toMicroseconds(this.percentile(0.99)),
      maxMs: this.#maxMs,
    };
  }

  /** By nearest rank, placed within its bucket as if that were evenly filled. */
  percentile(share: number): number {
    const rank = Math.ceil(share * this.#count);
    if (rank >= this.#count) return this.#maxMs;
    let below = 0;
    for (let slot = 0; slot < BUCKETS; slot++) {
      const count = this.#buckets[slot]!;
      if (below + count >= rank) {
        const ms = 2 ** ((LOWEST + slot + (rank - below - 0.5) / count) / BUCKETS_PER_DOUBLING);
        return Math.min(Math.max(ms, this.#minMs), this.#maxMs);
      }
      below += count;
    }
    return this.#maxMs;
  }

  /** How many lie in the buckets above that of `ms`. */
  countAbove(ms: number): number {
    const first = Math.max(bucketOf(ms) - LOWEST + 1, 0);
    return this.#buckets.subarray(first).reduce((sum, count) => sum + count, 0);
  }

  #addTotals(count: number, errors: number, overtime: number, ms: number): void {
    this.#count += count;
    this.#errors += errors;
    this.#overtime += overtime;
    this.#totalMs += ms;
  }

  #widen(minMs: number, maxMs: number): void {
    this.#minMs = Math.min(this.#minMs, minMs);
    this.#maxMs = Math.max(this.#maxMs, maxMs);
  }

  #addToBucket(index: number, count: number): void {
    const slot = Math.min(Math.max(Math.trunc(index) - LOWEST, 0), BUCKETS - 1);
    if (!Number.isNaN(slot)) this.#buckets[slot]! += count;
  }
}

function bucketOf(ms: number): number {
  return Math.ceil(Math.log2(ms) * BUCKETS_PER_DOUBLING) - 1;
}

export function toMicroseconds(ms: number): number {
  return Math.round(ms * 1000) / 1000;
}
