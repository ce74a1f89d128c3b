import type { LogRecord, Outcome } from '../../activity/record.js';
import { openRoot } from './activity-tree.js';
import { clip } from './clip.js';
import { isOvertime } from './overview.js';

export const MAX_ORDINARY = 40_000;
const MAX_TROUBLED = 20_000;
const MAX_RUNNING = 1000;

/** A request in one service, or a job. */
export interface RequestRow {
  /** When it started. */
  readonly time: number;
  readonly service: string;
  readonly name: string;
  readonly url: string | undefined;
  readonly status: number | undefined;
  readonly durationMs: number;
  readonly outcome: Outcome | 'running';
  readonly overtime: boolean;
  readonly error: string | undefined;
  readonly requestId: string | undefined;
  readonly traceId: string | undefined;
  readonly spanId: string | undefined;
}

export interface RequestFilter {
  readonly service?: string | undefined;
  /** A route's exact name, or else a part of a route or URL. */
  readonly route?: string | undefined;
  /** An outcome, `overtime`, or `running`. */
  readonly outcome?: string | undefined;
  readonly minMs?: number | undefined;
  readonly maxMs?: number | undefined;
  /** A part of a request id or trace id. */
  readonly id?: string | undefined;
  readonly from?: number | undefined;
  readonly to?: number | undefined;
}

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
    const { outcome, durationMs, activity, spanId } = record;
    if (outcome === undefined || durationMs === undefined) return;
    if (spanId && this.#running.size > 0) this.#running.delete(spanId);
    if (activity !== 'request' && !(activity === 'task' && record.depth === 0)) return;
    const row = toRow(record, outcome, durationMs);
    (outcome === 'success' && !row.overtime ? this.#ordinary : this.#troubled).add(row);
  }

  get retention(): { ordinary: Retention; troubled: Retention; running: number } {
    const running = this.#running.size;
    return { ordinary: this.#ordinary.retention, troubled: this.#troubled.retention, running };
  }

  /** In no particular order. */
  find(filter: RequestFilter): RequestRow[] {
    const all = [...this.#ordinary.rows, ...this.#troubled.rows];
    // Where records are out of order, the end may have been read before the report.
    if (this.#running.size > 0) for (const row of all) this.#running.delete(row.spanId ?? '');
    all.push(...this.#running.values());

    const { service, route, outcome } = filter;
    const { minMs = 0, maxMs = Infinity, from = -Infinity, to = Infinity } = filter;
    const id = filter.id?.toLowerCase();
    const part = route?.toLowerCase();
    const isExact = route !== undefined && all.some((row) => row.name === route);
    return all.filter(
      (row) =>
        (!service || row.service === service) &&
        (!outcome || hasOutcome(row, outcome)) &&
        row.durationMs >= minMs &&
        row.durationMs <= maxMs &&
        row.time + row.durationMs >= from &&
        row.time < to &&
        (!part || (isExact ? row.name === route : has(row.name, part) || has(row.url, part))) &&
        (!id || has(row.requestId, id) || has(row.traceId, id)),
    );
  }

  /** Those of the request ids that are in the list. */
  listed(requestIds: ReadonlySet<string>): string[] {
    if (requestIds.size === 0) return [];
    const all = new Set(this.find({}).map((row) => row.requestId));
    return [...requestIds].filter((id) => all.has(id));
  }

  #addRunning(record: LogRecord): void {
    const root = openRoot(record);
    if (!root) return;
    const spanId = clip(root.spanId);
    if (root.elapsedMs < (this.#running.get(spanId)?.durationMs ?? 0)) return;
    this.#running.set(spanId, {
      ...toRow(record, 'running', root.elapsedMs),
      ...(spanId !== record.spanId && { name: clip(root.name), url: undefined, status: undefined }),
      spanId,
    });
    if (this.#running.size > MAX_RUNNING) this.#running.delete(this.#running.keys().next().value!);
  }
}

function toRow(record: LogRecord, outcome: RequestRow['outcome'], durationMs: number): RequestRow {
  const { error, http } = record;
  return {
    time: record.time - durationMs,
    service: clip(record.service),
    name: clip(record.source),
    url: clip(http?.url),
    status: http?.status,
    durationMs,
    outcome: clip(outcome),
    overtime: isOvertime(record),
    error: error && clip(`${error.type}: ${error.message}`),
    requestId: clip(record.requestId),
    traceId: clip(record.traceId),
    spanId: clip(record.spanId),
  };
}

function hasOutcome(row: RequestRow, outcome: string): boolean {
  if (outcome === 'overtime') return row.overtime;
  return row.outcome === outcome && !(outcome === 'success' && row.overtime);
}

function has(text: string | undefined, lowerCasePart: string): boolean {
  return text !== undefined && text.toLowerCase().includes(lowerCasePart);
}
