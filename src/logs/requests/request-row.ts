import type { LogRecord, Outcome } from '../../activity/record.js';
import { nameOfRequest, openRoot } from '../model/activity-tree.js';
import { clip } from '../model/clip.js';
import { isOvertime } from '../model/overview.js';
import type { Period } from '../period.js';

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
  /** Where a search found its text, unless the row shows that already. */
  readonly match?: string | undefined;
}

export const OUTCOMES = ['success', 'overtime', 'failure', 'aborted', 'indeterminate', 'running'];

/** What a row alone can answer. */
export interface RowFilter extends Period {
  readonly service?: string | undefined;
  /** A route's exact name, or else a part of a route or URL. */
  readonly route?: string | undefined;
  /** One of `OUTCOMES`. */
  readonly outcome?: string | undefined;
  /** Such as `404` or `5xx`. */
  readonly status?: string | undefined;
  readonly minMs?: number | undefined;
  readonly maxMs?: number | undefined;
  /** A part of a request id or trace id. */
  readonly id?: string | undefined;
}

export interface RowOrder {
  readonly by: 'time' | 'durationMs';
  readonly ascending: boolean;
}

export function comparing({ by, ascending }: RowOrder): (a: RequestRow, b: RequestRow) => number {
  return ascending ? (a, b) => a[by] - b[by] : (a, b) => b[by] - a[by];
}

export function endedRow(end: LogRecord): RequestRow {
  return toRow(end, end.outcome!, end.durationMs!);
}

/** Of a Still running record that has an `openRoot`. It may be about a call within the request. */
export function runningRow(report: LogRecord): RequestRow {
  const root = openRoot(report)!;
  const row = toRow(report, 'running', root.elapsedMs);
  if (root.spanId === report.spanId) return row;
  const name = clip(nameOfRequest(root));
  return { ...row, name, url: clip(root.http?.url), status: undefined, spanId: clip(root.spanId) };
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

/** By service and time. */
export function isInScope(row: RequestRow, filter: RowFilter): boolean {
  const { service, from = -Infinity, to = Infinity } = filter;
  return (
    (!service || row.service === service) && row.time + row.durationMs >= from && row.time < to
  );
}

/** By everything else but the route. */
export function isPicked(row: RequestRow, filter: RowFilter): boolean {
  const { outcome, status, id, minMs = 0, maxMs = Infinity } = filter;
  return (
    row.durationMs >= minMs &&
    row.durationMs <= maxMs &&
    (!outcome || hasOutcome(row, outcome)) &&
    (!status || String(row.status).startsWith(status.replace(/x+$/i, ''))) &&
    (!id || has(row.requestId, id) || has(row.traceId, id))
  );
}

export function hasRoutePart({ name, url }: RequestRow, part: string): boolean {
  return has(name, part) || has(url, part);
}

function hasOutcome(row: RequestRow, outcome: string): boolean {
  if (outcome === 'overtime') return row.overtime;
  return row.outcome === outcome && !(outcome === 'success' && row.overtime);
}

function has(text: string | undefined, part: string): boolean {
  return text !== undefined && text.toLowerCase().includes(part.toLowerCase());
}
