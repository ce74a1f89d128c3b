/** The conventions' bounds for HTTP durations, in seconds, with finer ones below for calls. */
export const BOUNDS_S = [
  0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1,
  2.5, 5, 7.5, 10,
] as const;
const BOUNDS_MS = Float64Array.from([...BOUNDS_S.map((bound) => bound * 1000), Infinity]);

/** The durations of the activities of one series that ended in one way, in the current interval. */
export class Histogram {
  count = 0;
  overtime = 0;
  sumMs = 0;
  minMs = Infinity;
  maxMs = 0;
  /** By `BOUNDS_S`, with one more for what is above the last. */
  readonly bounded = new Uint32Array(BOUNDS_MS.length);

  /** Adds `count` activities of `ms` each. */
  add(count: number, ms: number): void {
    this.count += count;
    this.sumMs += count * ms;
    if (ms < this.minMs) this.minMs = ms;
    if (ms > this.maxMs) this.maxMs = ms;
    let bound = 0;
    while (ms > BOUNDS_MS[bound]!) bound++;
    this.bounded[bound]! += count;
  }

  include(other: Histogram): void {
    this.count += other.count;
    this.overtime += other.overtime;
    this.sumMs += other.sumMs;
    this.minMs = Math.min(this.minMs, other.minMs);
    this.maxMs = Math.max(this.maxMs, other.maxMs);
    for (const [index, count] of other.bounded.entries()) this.bounded[index]! += count;
  }

  reset(): void {
    this.count = this.overtime = this.sumMs = this.maxMs = 0;
    this.minMs = Infinity;
    this.bounded.fill(0);
  }
}
