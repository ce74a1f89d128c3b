import type { HttpInfo, LogRecord } from '../activity/record.js';
import { escapeControls, quote } from './escape.js';
import { isoTime } from './iso-time.js';

const FORMAT_VERSION = 1;

/** JSON leaves C1 controls and the Unicode line separators as they are. */
function json(value: unknown): string {
  return typeof value === 'object' || typeof value === 'string'
    ? escapeControls(JSON.stringify(value))
    : `${value}`;
}

/** Milliseconds to the microsecond. Printing two integers is quicker than printing a fraction. */
function decimal(ms: number): string {
  const micros = Math.round(ms * 1000);
  const fraction = micros % 1000;
  if (!(micros >= 0)) return json(ms);
  return `${(micros - fraction) / 1000}${fraction < 10 ? '.00' : fraction < 100 ? '.0' : '.'}${fraction}`;
}

/** Text that a run of records shares. It is joined, not added up, so that it is copied in one go. */
class Shared {
  private record: LogRecord | undefined = undefined;
  private text = '';

  constructor(
    private readonly isSame: (a: LogRecord, b: LogRecord) => boolean,
    private readonly pieces: (record: LogRecord) => (string | number)[],
  ) {}

  of(record: LogRecord): string {
    if (this.record === undefined || !this.isSame(this.record, record)) {
      this.text = this.pieces(record).join('');
      this.record = record;
    }
    return this.text;
  }
}

const head = new Shared(
  (a, b) =>
    Math.floor(a.time) === Math.floor(b.time) && a.level === b.level && a.service === b.service,
  ({ time, level, service, pid }) => [
    `{"v":${FORMAT_VERSION},"time":"${isoTime(time)}","level":"${level}"`,
    `,"service":${quote(service)},"pid":${pid},"kind":"`,
  ],
);

const traceIds = new Shared(
  (a, b) => a.traceId === b.traceId && a.requestId === b.requestId,
  ({ requestId, traceId }) => [
    requestId === undefined ? '' : `,"requestId":${quote(requestId)}`,
    `,"traceId":"${traceId}","spanId":"`,
  ],
);

function httpJson({ method, route, url, status }: HttpInfo): string {
  let text = `{"method":${quote(method)}`;
  if (route !== undefined) text += `,"route":${quote(route)}`;
  if (url !== undefined) text += `,"url":${quote(url)}`;
  return status === undefined ? `${text}}` : `${text},"status":${json(status)}}`;
}

function rareFields(record: LogRecord): string {
  let text = '';
  if (record.thresholdMs !== undefined) text += `,"thresholdMs":${record.thresholdMs}`;
  if (record.error !== undefined) text += `,"error":${json(record.error)}`;
  if (record.location !== undefined) text += `,"location":${quote(record.location)}`;
  if (record.awaited !== undefined) text += `,"awaited":${json(record.awaited)}`;
  if (record.breakdown !== undefined) text += `,"breakdown":${json(record.breakdown)}`;
  if (record.chain !== undefined) text += `,"chain":${json(record.chain)}`;
  if (record.stats !== undefined) text += `,"stats":${json(record.stats)}`;
  return text;
}

/**
 * One line of the stored JSON format, with its newline. It is put together by hand, because
 * `JSON.stringify` of the whole record took as long as all the rest of logging it.
 */
export function jsonLine(record: LogRecord): string {
  // The message has no control characters.
  let line = `${head.of(record)}${record.kind}","source":${quote(record.source)},"message":${JSON.stringify(record.message)}`;
  if (record.activity !== undefined) line += `,"activity":"${record.activity}"`;
  if (record.traceId !== undefined) line += `${traceIds.of(record)}${record.spanId}"`;
  if (record.parentSpanId !== undefined) line += `,"parentSpanId":"${record.parentSpanId}"`;
  line += `,"depth":${record.depth}`;
  if (record.offsetMs !== undefined) line += `,"offsetMs":${decimal(record.offsetMs)}`;
  if (record.outcome !== undefined) line += `,"outcome":"${record.outcome}"`;
  if (record.durationMs !== undefined) line += `,"durationMs":${decimal(record.durationMs)}`;
  if (record.args !== undefined) line += `,"args":${json(record.args)}`;
  if (record.returnValue !== undefined) line += `,"returnValue":${json(record.returnValue)}`;
  if (record.properties !== undefined) line += `,"properties":${json(record.properties)}`;
  if (record.http !== undefined) line += `,"http":${httpJson(record.http)}`;
  return `${line}${rareFields(record)}}\n`;
}
