import type { LogRecord } from '../../activity/record.js';
import { formatDuration } from '../figures.js';
import { type Logged, isAboutItsSpan, nameOfRequest } from './activity-tree.js';
import { isOvertime } from './overview.js';
import type { Fold, Note, Span, Wait } from './trace.js';

/** Times within one request in one process. */
export interface RequestClock {
  at(record: LogRecord): number;
  readonly start: number;
  /** The time of its last record. */
  readonly end: number;
}

const TOLD_BY_THE_BAR = ['start', 'success', 'failure', 'overtime', 'awaiting', 'resuming'];
const BELOW_WARN = ['trace', 'debug', 'info'];

export function toSpan(activity: Logged, clock: RequestClock): Span {
  const { witness, seenOpen } = activity;
  const records = activity.records.toSorted((a, b) => clock.at(a) - clock.at(b));
  const own = records.filter(isAboutItsSpan);
  const opening = own.find((record) => record.kind === 'start');
  const closing = own.find((record) => record.outcome && record.durationMs !== undefined);
  const best = closing ?? opening ?? own[0];

  let startMs: number;
  if (closing) startMs = clock.at(closing) - closing.durationMs!;
  else if (activity.isRoot) startMs = clock.start;
  else if (opening) startMs = clock.at(opening);
  else if (seenOpen) startMs = clock.at(seenOpen.report) - seenOpen.call.elapsedMs;
  else startMs = clock.at(own[0]!) - (own[0]!.durationMs ?? 0);
  const durationMs = closing?.durationMs ?? Math.max(clock.end - startMs, 0);

  // A request shows its input only once it is in trouble, which its first record cannot know.
  const withInput = own.find((record) => record.args);
  const label = best
    ? labelOf(withInput ?? opening ?? best)
    : (seenOpen?.call.name ?? '(not in the logs)');
  const thresholdMs = (closing ?? own.findLast(isOvertime))?.thresholdMs;
  const hanging = seenOpen?.call.http && seenOpen.call;
  const isUnwarned = closing?.kind === 'overtime' && BELOW_WARN.includes(closing.level);
  return {
    spanId: activity.spanId,
    parentSpanId: activity.parentSpanId,
    parentMissing: activity.parentMissing,
    depth: 0,
    service: witness.service,
    pid: witness.pid,
    requestId: witness.requestId,
    activity: best?.activity ?? (hanging && 'request'),
    name: best?.source ?? (hanging ? nameOfRequest(hanging) : label),
    label,
    startMs,
    durationMs,
    outcome: closing?.outcome ?? 'open',
    overtime: closing ? isOvertime(closing) : thresholdMs !== undefined,
    thresholdMs,
    usual: own.findLast((record) => record.usual)?.usual,
    isBeyondRepeats: isUnwarned || undefined,
    args: withInput?.args,
    returnValue: closing?.returnValue,
    error: closing?.error,
    properties: best?.properties ?? hanging?.properties,
    location: own.find((record) => record.location)?.location,
    http: best?.http ?? hanging?.http,
    db: (closing ?? own.findLast((record) => record.db))?.db,
    breakdown: closing?.breakdown,
    obstacle: (closing ?? own.findLast((record) => record.obstacle))?.obstacle,
    waits: waitsOf(own, clock, startMs + durationMs),
    notes: records
      .filter(
        (record) => record !== closing && !record.fold && !TOLD_BY_THE_BAR.includes(record.kind),
      )
      .map((record) => toNote(record, clock)),
    ...foldsOf(records, clock),
  };
}

/** A message begins with the call and its input: `Orders.load("7") | Succeeded: …`. */
function labelOf({ message, source }: LogRecord): string {
  const afterInput = message.startsWith(`${source}(`) ? message.indexOf(') | ') : -1;
  const end = afterInput >= 0 ? afterInput + 1 : message.indexOf(' | ');
  return end > 0 ? message.slice(0, end) : source;
}

function waitsOf(records: readonly LogRecord[], clock: RequestClock, spanEnd: number): Wait[] {
  const waits = new Map<number, Wait>();
  for (const record of records) {
    if (!record.awaited) continue;
    const { asyncCallId, method, rejected } = record.awaited;
    const at = clock.at(record);
    if (record.kind === 'resuming') {
      const durationMs = record.durationMs ?? 0;
      const state = rejected ? 'rejected' : 'resumed';
      waits.set(asyncCallId, { method, startMs: at - durationMs, durationMs, state });
    } else if (record.kind === 'awaiting' && !waits.has(asyncCallId)) {
      const durationMs = Math.max(spanEnd - at, 0);
      waits.set(asyncCallId, { method, startMs: at, durationMs, state: 'waiting' });
    }
  }
  return [...waits.values()];
}

/** A long loop is told of several times, each time from its start. */
function foldsOf(records: readonly LogRecord[], clock: RequestClock): { folds?: Fold[] } {
  const folds = new Map<string, Fold>();
  const ended = ({ count, running = 0 }: Fold): number => count - running;
  for (const record of records) {
    if (!record.fold) continue;
    const { startOffsetMs, ...info } = record.fold;
    const startMs = clock.start + startOffsetMs;
    const fold = { ...info, startMs, durationMs: Math.max(clock.at(record) - startMs, 0) };
    const key = `${record.spanId} ${info.kind} ${info.name} ${startOffsetMs}`;
    const known = folds.get(key);
    if (!known || ended(fold) >= ended(known)) folds.set(key, fold);
  }
  return folds.size > 0 ? { folds: [...folds.values()] } : {};
}

function toNote(record: LogRecord, clock: RequestClock): Note {
  const { kind, level, source, error, properties, obstacle } = record;
  const message = kind === 'message' ? record.message : withoutContext(record);
  return { atMs: clock.at(record), kind, level, source, message, error, properties, obstacle };
}

/** The rows above a report already name its call, and the chain of open calls. */
function withoutContext(record: LogRecord): string {
  const { kind, message, durationMs, awaited } = record;
  if (kind === 'stillRunning' && durationMs !== undefined) {
    const stuckOn = awaited ? `, awaiting ${awaited.method}` : '';
    return `Still running after ${formatDuration(durationMs)}${stuckOn}`;
  }
  const prefix = `${labelOf(record)} | `;
  return message.startsWith(prefix) ? message.slice(prefix.length) : message;
}
