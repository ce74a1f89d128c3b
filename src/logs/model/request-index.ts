import type { LogRecord } from '../../activity/record.js';
import { MAX_RUNNING, isListed } from '../requests/by-request.js';
import {
  type RequestRow,
  type RowFilter,
  endedRow,
  hasRoutePart,
  isInScope,
  isPicked,
  runningRow,
} from '../requests/request-row.js';
import { openRoot } from './activity-tree.js';

export const MAX_ORDINARY = 40_000;
const MAX_TROUBLED = 20_000;

export interface Retention {
  readonly limit: number;
  readonly kept: number;
  readonly dropped: number;
  /** Where some were dropped: those after this time are all kept. */
  readonly since: number | undefined;
}

/** The newest rows by their own time, in whatever order they are added. */
class Newest {
  #rows: RequestRow[] = [];
  #dropped = 0;
  #floor = -Infinity;

  constructor(readonly limit: number) {}

  add(row: RequestRow): void {
    if (row.time < this.#floor) this.#dropped++;
    else if (this.#rows.push(row) >= this.limit * 1.25) this.#trim();
  }

  get rows(): readonly RequestRow[] {
    this.#trim();
    return this.#rows;
  }

  get retention(): Retention {
    const kept = this.rows.length;
    const since = this.#dropped > 0 ? this.#floor : undefined;
    return { limit: this.limit, kept, dropped: this.#dropped, since };
  }

  #trim(): void {
    const excess = this.#rows.length - this.limit;
    if (excess <= 0) return;
    this.#rows = this.#rows.sort((a, b) => a.time - b.time).slice(excess);
    this.#dropped += excess;
    this.#floor = this.#rows[0]!.time;
  }
}

/** The list of requests. Slow and failed ones have room of their own, so that they last longer. */
export class RequestIndex {
  readonly #ordinary = new Newest(MAX_ORDINARY);
  readonly #troubled = new Newest(MAX_TROUBLED);
  /** By span id: the roots that were reported as still running. */
  readonly #running = new Map<string, RequestRow>();

  accept(record: LogRecord): void {
    if (record.kind === 'stillRunning') return this.#addRunning(record);
    const { outcome, durationMs, spanId } = record;
    if (outcome === undefined || durationMs === undefined) return;
    if (spanId && this.#running.size > 0) this.#running.delete(spanId);
    if (!isListed(record)) return;
    const row = endedRow(record);
    (outcome === 'success' && !row.overtime ? this.#ordinary : this.#troubled).add(row);
  }

  get retention(): { ordinary: Retention; troubled: Retention; running: number } {
    const running = this.#running.size;
    return { ordinary: this.#ordinary.retention, troubled: this.#troubled.retention, running };
  }

  /** In no particular order. */
  find(filter: RowFilter): RequestRow[] {
    const all = [...this.#ordinary.rows, ...this.#troubled.rows];
    // Where records are out of order, the end may have been read before the report.
    if (this.#running.size > 0) for (const row of all) this.#running.delete(row.spanId ?? '');
    all.push(...this.#running.values());

    const { route } = filter;
    const isExact = route !== undefined && all.some((row) => row.name === route);
    return all.filter(
      (row) =>
        isInScope(row, filter) &&
        isPicked(row, filter) &&
        (!route || (isExact ? row.name === route : hasRoutePart(row, route))),
    );
  }

  /** Those of the request ids that are in the list. */
  listed(requestIds: ReadonlySet<string>): string[] {
    if (requestIds.size === 0) return [];
    const all = new Set(this.find({}).map((row) => row.requestId));
    return [...requestIds].filter((id) => all.has(id));
  }

  #addRunning(record: LogRecord): void {
    if (!openRoot(record)) return;
    const row = runningRow(record);
    if (row.durationMs < (this.#running.get(row.spanId!)?.durationMs ?? 0)) return;
    this.#running.set(row.spanId!, row);
    if (this.#running.size > MAX_RUNNING) this.#running.delete(this.#running.keys().next().value!);
  }
}
