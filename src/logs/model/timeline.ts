import { Distribution } from './distribution.js';

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

/** Each step divides the next, so that slots merge exactly. */
const STEPS = [
  ...[1, 5, 10, 30].map((n) => n * SECOND),
  ...[1, 5, 10, 30].map((n) => n * MINUTE),
  ...[1, 3, 6, 12].map((n) => n * HOUR),
  ...Array.from({ length: 26 }, (_, doublings) => DAY * 2 ** doublings),
];
const MAX_BARS = 150;
/** Percentiles of fewer requests only flicker, so bars are widened as long as enough remain. */
const STEADY_COUNT = 100;
const ENOUGH_BARS = 24;

/** Evenly spaced figures, the first of which begins at `start`. An empty bar has no percentiles. */
export interface Chart {
  readonly start: number;
  readonly stepMs: number;
  /** An interval counts in the bar of its middle, so its requests can lie this far outside. */
  readonly blurMs: number;
  readonly requests: number[];
  readonly errors: number[];
  readonly overtime: number[];
  readonly p50Ms: (number | null)[];
  readonly p95Ms: (number | null)[];
  readonly p99Ms: (number | null)[];
}

/** Activities over time in bounded memory: the longer the logs, the coarser the slots. */
export class Timeline {
  #level = 0;
  #longestIntervalMs = 0;
  /** By their number since the epoch. */
  #slots = new Map<number, Distribution>();
  /** How many intervals needed each step. Bars narrower than the usual interval would mislead. */
  readonly #intervals = STEPS.map(() => 0);

  /** Where to count what ended at `time`. */
  at(time: number): Distribution {
    while (this.#slots.size > MAX_BARS && this.#level < STEPS.length - 1) {
      this.#slots = Timeline.#merged([this], STEPS[this.#level + 1]!);
      this.#level++;
    }
    return slotIn(this.#slots, Math.floor(time / STEPS[this.#level]!));
  }

  /** Where to count what ended in the `intervalMs` before `end`. */
  during(end: number, intervalMs: number): Distribution {
    this.#longestIntervalMs = Math.max(this.#longestIntervalMs, intervalMs);
    // Timers run late, so an interval may be a little longer than it was set to be.
    this.#intervals[levelWhere((step) => step * 1.2 >= intervalMs)]!++;
    return this.at(end - intervalMs / 2);
  }

  /** The errors are taken from `ofErrors`, which may know their times better. */
  static chart(timelines: readonly Timeline[], ofErrors: readonly Timeline[]): Chart | undefined {
    const filled = [...new Set([...timelines, ...ofErrors])].filter((each) => each.#slots.size > 0);
    if (filled.length === 0) return undefined;
    const first = Math.min(...filled.map((each) => each.#edge(Math.min)));
    const last = Math.max(...filled.map((each) => each.#edge(Math.max)));
    const slotsOf = (each: Timeline): Distribution[] => [...each.#slots.values()];
    const total = timelines.flatMap(slotsOf).reduce((sum, slot) => sum + slot.count, 0);
    const level = Math.max(
      levelWhere((step) => step * MAX_BARS > last - first),
      Math.min(
        levelWhere((step) => step * total >= STEADY_COUNT * (last - first)),
        levelWhere((step) => step * ENOUGH_BARS > last - first) - 1,
      ),
      ...filled.map((each) => each.#level),
      ...filled.map((each) => each.#intervals.lastIndexOf(Math.max(1, ...each.#intervals))),
    );

    const stepMs = STEPS[level]!;
    const firstBar = Math.floor(first / stepMs);
    const length = Math.floor(last / stepMs) - firstBar + 1;
    const [bars, errorBars] = [timelines, ofErrors].map((sources) => {
      const slots = Timeline.#merged(sources, stepMs);
      return Array.from({ length }, (_, bar) => slots.get(firstBar + bar)?.figures());
    });
    return {
      start: firstBar * stepMs,
      stepMs,
      blurMs: Math.min(Math.max(...filled.map((each) => each.#longestIntervalMs)) / 2, stepMs),
      requests: bars!.map((bar) => bar?.count ?? 0),
      errors: errorBars!.map((bar) => bar?.errors ?? 0),
      overtime: bars!.map((bar) => bar?.overtime ?? 0),
      p50Ms: bars!.map((bar) => (bar?.count ? bar.p50Ms : null)),
      p95Ms: bars!.map((bar) => (bar?.count ? bar.p95Ms : null)),
      p99Ms: bars!.map((bar) => (bar?.count ? bar.p99Ms : null)),
    };
  }

  #edge(pick: (...numbers: number[]) => number): number {
    return pick(...this.#slots.keys()) * STEPS[this.#level]!;
  }

  static #merged(timelines: readonly Timeline[], step: number): Map<number, Distribution> {
    const slots = new Map<number, Distribution>();
    for (const timeline of timelines) {
      for (const [number, slot] of timeline.#slots) {
        slotIn(slots, Math.floor((number * STEPS[timeline.#level]!) / step)).merge(slot);
      }
    }
    return slots;
  }
}

function levelWhere(suits: (step: number) => boolean): number {
  const level = STEPS.findIndex(suits);
  return level < 0 ? STEPS.length - 1 : level;
}

function slotIn(slots: Map<number, Distribution>, number: number): Distribution {
  let slot = slots.get(number);
  if (!slot) slots.set(number, (slot = new Distribution()));
  return slot;
}
