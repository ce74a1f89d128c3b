import type { LogRecord, Value, Values } from '../activity/record.js';
import { breakdownText } from './duration.js';
import { escapeControls } from '../activity/escape.js';
import { isoTime } from './iso-time.js';

const ECS_VERSION = '8.11.0';
const NS_PER_MS = 1_000_000;
const MAY_BE_JSON = /^\s*(?:[-\d"[{]|true|false|null)/;
const OUTCOMES = {
  success: 'success',
  failure: 'failure',
  aborted: 'unknown',
  indeterminate: 'unknown',
};

// Elasticsearch fixes a field's type when it first sees it, and then rejects documents that
// differ. So whatever has the application's shape goes as text.
function asText(value: Value | undefined): string | undefined {
  return value === undefined || typeof value === 'string' ? value : JSON.stringify(value);
}

function labelName(name: string): string {
  return name.replace(/[.*\\\s]|^$/g, '_');
}

function labelsOf(properties: Values): Record<string, string | undefined> {
  return Object.fromEntries(
    Object.entries(properties).map(([name, value]) => [labelName(name), asText(value)]),
  );
}

/** The fields that the line holds exactly: all of one, or these parts of it. */
const HELD = new Map<string, true | readonly string[]>([
  ...'time level service pid kind source message activity requestId traceId spanId parentSpanId depth durationMs thresholdMs args location'
    .split(' ')
    .map((name) => [name, true] as const),
  ['error', ['type', 'message', 'code', 'stack']],
  ['http', ['method', 'route', 'url', 'status']],
  ['db', 'system database address port summary statement rows code batchSize'.split(' ')],
  ['obstacle', ['kind', 'text', 'requestId']],
]);

/** Whether the field can be told from its text in the line. */
function readsBack(name: string, value: unknown): boolean {
  if (name === 'outcome') return value === 'success' || value === 'failure';
  // A string goes without quotes, so "7" would come back as 7.
  if (name === 'returnValue') return typeof value !== 'string' || !MAY_BE_JSON.test(value);
  if (name !== 'properties') return false;
  return Object.entries(value as Values).every(
    ([key, each]) => typeof each === 'string' && labelName(key) === key,
  );
}

/** What ECS has no place for, as one text, so that `overtime view` gets the whole record back. */
function restOf(record: LogRecord): string | undefined {
  let rest: Record<string, unknown> | undefined;
  for (const name in record) {
    const value = record[name as keyof LogRecord];
    const held = HELD.get(name);
    if (value === undefined || held === true || readsBack(name, value)) continue;
    const parts =
      held &&
      Object.entries(value as object).filter(
        ([part, each]) => each !== undefined && !held.includes(part),
      );
    if (parts?.length !== 0) (rest ??= {})[name] = parts ? Object.fromEntries(parts) : value;
  }
  return rest && JSON.stringify(rest);
}

/** One line in the Elastic Common Schema, with its newline. Our own fields are under `overtime`. */
export function ecsLine(record: LogRecord): string {
  const { db, durationMs, error, http, location, obstacle, outcome, stats } = record;
  const lineAt = location?.lastIndexOf(':');
  const json = JSON.stringify({
    '@timestamp': isoTime(record.time),
    'log.level': record.level,
    message: record.message,
    'ecs.version': ECS_VERSION,
    'service.name': record.service,
    'process.pid': record.pid,
    'log.logger': record.source,
    'log.origin.file.name': location?.slice(0, lineAt),
    'log.origin.file.line': location && Number(location.slice(lineAt! + 1)),
    'event.kind': stats ? 'metric' : 'event',
    'event.action': record.kind,
    'event.outcome': outcome && OUTCOMES[outcome],
    'event.duration': durationMs && Math.round(durationMs * NS_PER_MS),
    'trace.id': record.traceId,
    'span.id': record.spanId,
    'http.request.id': record.requestId,
    'http.request.method': http?.method,
    'http.response.status_code': http?.status,
    'url.original': http?.url,
    // ECS has no fields for databases. These are OpenTelemetry's, as on our spans.
    'db.system.name': db?.system,
    'db.namespace': db?.database,
    'db.query.summary': db?.summary,
    'db.query.text': db?.statement,
    'db.operation.batch.size': db?.batchSize,
    'db.response.returned_rows': db?.rows,
    'db.response.status_code': db?.code,
    'server.address': db?.address,
    'server.port': db?.port,
    'error.type': error?.type,
    'error.message': error?.message,
    'error.code': error?.code,
    'error.stack_trace': error?.stack,
    labels: record.properties && labelsOf(record.properties),
    overtime: {
      activity: record.activity,
      parent_span_id: record.parentSpanId,
      depth: record.depth,
      route: http?.route,
      threshold: record.thresholdMs && Math.round(record.thresholdMs * NS_PER_MS),
      args: asText(record.args),
      return_value: asText(record.returnValue),
      query_values: asText(db?.values),
      awaited: record.awaited?.method,
      breakdown: record.breakdown && breakdownText(record.breakdown),
      obstacle: obstacle && {
        kind: obstacle.kind,
        text: obstacle.text,
        request_id: obstacle.requestId,
      },
      fold: record.fold && JSON.stringify(record.fold),
      stats: stats && { count: stats.count, errors: stats.errors, overtime: stats.overtime },
      rest: restOf(record),
    },
  });
  return `${escapeControls(json)}\n`;
}
