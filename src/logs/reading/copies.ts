import type { LogRecord } from '../../activity/record.js';
import { MAX_REMEMBERED } from '../tally.js';
import type { Form } from './parse-line.js';

/** Whether a record of one log has been read before, from another log or in another form. */
export type CopyTest = (record: LogRecord, form?: Form) => boolean;

const FORMS: readonly Form[] = ['json', 'logger', 'ecs'];
/** One table keeps the first records, one the latest, and one those before the latest. */
const TABLES = 3;
/** A slot is two words: one hash, and the high bits of another above the record's origin. */
const SLOTS = 2 ** 20;
const LOW_BITS = SLOTS - 1;

/**
 * Remembers records by fingerprints, in at most 24 MB. What one log repeats in one form is no copy,
 * since a program may well say the same thing twice.
 */
export class Copies {
  readonly #recordsATable: number;
  readonly #tables: Int32Array[] = [];
  #room = 0;
  #logs = 0;
  /** Origins that were seen to share a record have the same value here. */
  readonly #families = new Map<number, number>();
  #first = 0;
  #second = 0;

  constructor(limit = MAX_REMEMBERED) {
    this.#recordsATable = limit / (TABLES - 1);
  }

  ofLog(): CopyTest {
    const base = this.#logs++ * FORMS.length;
    return (record, form = 'json') =>
      this.#isCopy(record, 1 + ((base + FORMS.indexOf(form)) % LOW_BITS));
  }

  #isCopy(record: LogRecord, origin: number): boolean {
    this.#fingerprint(record);
    const owner = this.#ownerOrClaim(origin);
    if (owner === origin) return false;
    const family = this.#families.get(owner) ?? owner;
    // Replicas may write the same message in the same millisecond, but not these.
    const isUnique = record.spanId !== undefined || (record.stats?.count ?? 0) > 1;
    if (isUnique) this.#families.set(origin, family);
    return (this.#families.get(origin) ?? origin) === family;
  }

  /** Of what every form keeps: a logger may have lost the service and the pid, or added its own. */
  #fingerprint({ time, kind, source, spanId, outcome, message, stats }: LogRecord): void {
    this.#first = this.#second = Math.imul(Math.floor(time), 0x2c1b3c6d);
    this.#mix(spanId ?? source);
    this.#mix(kind);
    // An activity ends only once, and most records are ends, whose long messages are thus spared.
    if (spanId === undefined || outcome === undefined) this.#mix(message);
    if (stats) this.#mix(`${stats.count} ${stats.sumMs} ${stats.maxMs} ${stats.intervalMs}`);
  }

  #mix(text: string): void {
    let [first, second] = [this.#first, this.#second];
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      first = Math.imul(first ^ code, 0x9e3779b1);
      first ^= first >>> 15;
      second = Math.imul(second + code, 0x85ebca6b);
      second ^= second >>> 13;
    }
    this.#first = first;
    this.#second = second;
  }

  /** The origin that first had the fingerprint. */
  #ownerOrClaim(origin: number): number {
    if (this.#room === 0) this.#addTable();
    let at = 0;
    for (const table of this.#tables) {
      at = this.#placeIn(table);
      if (table[at] !== 0) return table[at]! & LOW_BITS;
    }
    const latest = this.#tables.at(-1)!;
    latest[at] = (this.#first & ~LOW_BITS) | origin;
    latest[at + 1] = this.#second;
    this.#room--;
    return origin;
  }

  /** Where the fingerprint is, or else the free slot for it. */
  #placeIn(table: Int32Array): number {
    for (let slot = this.#first & LOW_BITS; ; slot = (slot + 1) & LOW_BITS) {
      const word = table[2 * slot]!;
      const isSame = table[2 * slot + 1] === this.#second && (word ^ this.#first) >>> 0 < SLOTS;
      if (word === 0 || isSame) return 2 * slot;
    }
  }

  /** The first table stays, so that the copy of a log of any size is at least noticed. */
  #addTable(): void {
    const [spent] = this.#tables.length === TABLES ? this.#tables.splice(1, 1) : [];
    this.#tables.push(spent?.fill(0) ?? new Int32Array(2 * SLOTS));
    this.#room = this.#recordsATable;
  }
}
