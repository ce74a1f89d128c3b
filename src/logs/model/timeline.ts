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
const MAX_SLOTS = 600;
const MAX_BARS = 150;

type Counts = [requests: number, errors: number, overtime: number];

/** Evenly spaced counts, the first of which begins at `start`. */
export interface Chart {
  readonly start: number;
  readonly stepMs: number;
  /** An interval counts in the bar of its middle, so its requests can lie this far outside. */
  readonly blurMs: number;
  readonly requests: number[];
  readonly errors: number[];
  readonly overtime: number[];
}

/** Requests over time in bounded memory: the longer the logs, the coarser the slots. */
export class Timeline {
  #level = 0;
  #longestIntervalMs = 0;
  #slots = new Map<number, Counts>();
  /** How many intervals needed each step. Bars narrower than the usual interval would mislead. */
  readonly #intervals = STEPS.map(() => 0);

  /** Counts requests that ended in the `intervalMs` before `end`. */
  add(end: number, intervalMs: number, counts: Counts): void {
    this.#longestIntervalMs = Math.max(this.#longestIntervalMs, intervalMs);
    // Timers run late, so an interval may be a little longer than it was set to be.
    this.#intervals[levelWhere((step) => step * 1.2 >= intervalMs)]!++;
    addTo(this.#slots, STEPS[this.#level]!, end - intervalMs / 2, counts);
    while (this.#slots.size > MAX_SLOTS && this.#level < STEPS.length - 1) {
      this.#slots = Timeline.#merged([this], STEPS[++this.#level]!);
    }
  }

  static chart(timelines: readonly Timeline[]): Chart | undefined {
    const filled = timelines.filter((timeline) => timeline.#slots.size > 0);
    if (filled.length === 0) return undefined;
    const first = Math.min(...filled.map((timeline) => Math.min(...timeline.#slots.keys())));
    const last = Math.max(...filled.map((timeline) => Math.max(...timeline.#slots.keys())));
    const level = Math.max(
      levelWhere((step) => step * MAX_BARS > last - first),
      ...filled.map((timeline) => timeline.#level),
      ...filled.map((timeline) => timeline.#intervals.indexOf(Math.max(...timeline.#intervals))),
    );

    const stepMs = STEPS[level]!;
    const slots = Timeline.#merged(filled, stepMs);
    const start = Math.floor(first / stepMs) * stepMs;
    const length = Math.floor((last - start) / stepMs) + 1;
    const column = (index: number): number[] =>
      Array.from({ length }, (_, bar) => slots.get(start + bar * stepMs)?.[index] ?? 0);
    const blurMs = Math.min(Math.max(...filled.map((each) => each.#longestIntervalMs)) / 2, stepMs);
    return { start, stepMs, blurMs, requests: column(0), errors: column(1), overtime: column(2) };
  }

  static #merged(timelines: readonly Timeline[], step: number): Map<number, Counts> {
    const slots = new Map<number, Counts>();
    for (const timeline of timelines) {
      for (const [time, counts] of timeline.#slots) addTo(slots, step, time, counts);
    }
    return slots;
  }
}

function levelWhere(suits: (step: number) => boolean): number {
  const level = STEPS.findIndex(suits);
  return level < 0 ? STEPS.length - 1 : level;
}

function addTo(slots: Map<number, Counts>, step: number, time: number, counts: Counts): void {
  const start = Math.floor(time / step) * step;
  const slot = slots.get(start);
  if (slot) counts.forEach((count, index) => (slot[index]! += count));
  else slots.set(start, [...counts]);
}
