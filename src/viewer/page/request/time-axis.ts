import type { Row } from '../../../logs/model/trace-rows.js';

const MAX_TICKS = 6;
const SHORTEST_MS = 0.01;

/** The stretch of a trace that the waterfall shows. */
export class TimeAxis {
  readonly #startMs: number;
  readonly #lengthMs: number;

  constructor(startMs: number, endMs: number) {
    this.#startMs = startMs;
    this.#lengthMs = Math.max(endMs - startMs, SHORTEST_MS);
  }

  static around(row: Row): TimeAxis {
    const spans = row.type === 'run' ? row.spans : [row.type === 'fold' ? row.fold : row.span];
    const end = spans.reduce((last, span) => Math.max(last, span.startMs + span.durationMs), 0);
    return new TimeAxis(spans[0]!.startMs, end);
  }

  shows(startMs: number, durationMs = 0): boolean {
    return startMs + durationMs >= this.#startMs && startMs <= this.#startMs + this.#lengthMs;
  }

  /** The style that puts something at this time. */
  place(startMs: number, durationMs = 0): { left: string; width?: string } {
    const [from, to] = [this.#percent(startMs), this.#percent(startMs + durationMs)];
    return durationMs > 0 ? { left: `${from}%`, width: `${to - from}%` } : { left: `${from}%` };
  }

  /** Round times, with labels. */
  ticks(): { ms: number; label: string }[] {
    const power = 10 ** Math.floor(Math.log10(this.#lengthMs / MAX_TICKS));
    const step =
      power * [1, 2, 5, 10].find((n) => n * power * MAX_TICKS >= this.#lengthMs * 0.999)!;
    const [unit, size] = step >= 500 ? ['s', 1000] : ['ms', 1];
    const first = Math.ceil(this.#startMs / step);
    return Array.from({ length: MAX_TICKS + 1 }, (_, index) => (first + index) * step)
      .filter((ms) => this.#percent(ms) < 92)
      .map((ms) => ({ ms, label: `${Number((ms / size).toFixed(3))} ${unit}` }));
  }

  #percent(ms: number): number {
    return Math.min(Math.max((ms - this.#startMs) / this.#lengthMs, 0), 1) * 100;
  }
}
