import type { LogRecord } from '../../activity/record.js';
import type { Period } from '../period.js';
import { type Comparison, compare } from './compare.js';
import { Side } from './side.js';

/** Compares the time before `at` with the time from then on, in one set of logs. */
export class Split {
  readonly #before: Side;
  readonly #after: Side;
  readonly #service: string | undefined;

  constructor(at: number, period: Period = {}, service?: string) {
    this.#before = new Side(period, { to: at });
    this.#after = new Side(period, { from: at });
    this.#service = service;
  }

  accept(record: LogRecord, line: string): void {
    if (this.#service && record.service !== this.#service) return;
    this.#before.accept(record, line);
    this.#after.accept(record, line);
  }

  result(): Comparison {
    return compare(this.#before, this.#after);
  }
}
