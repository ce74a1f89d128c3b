import type { LevelName } from '../activity/levels.js';
import type { LogRecord } from '../activity/record.js';
import { isoTime } from '../format/iso-time.js';

/** What goes to one of the application's loggers. */
export interface LoggerExporterOptions {
  /** Records below this level are not passed on. The logger's own level applies as well. */
  readonly level?: LevelName | 'off' | undefined;
  /** Whether the periodic `stats` records are passed on. The default is `false`. */
  readonly stats?: boolean | undefined;
}

/** The ids that tie one of the application's own log lines to ours. Outside any activity, none. */
export interface CorrelationIds {
  requestId?: string;
  traceId?: string;
  spanId?: string;
}

/** Loggers write these themselves, and a JSON line must not have a key twice. */
const LEFT_TO_THE_LOGGER = new Set(['time', 'level', 'message', 'pid', 'service']);

/**
 * A record's fields. A logger's time is that of writing, which the recorder may put off, and it may
 * write no service or pid, so ours go under names of their own.
 */
export function loggerFields(record: LogRecord): Record<string, unknown> {
  const fields: Record<string, unknown> = {
    recordTime: isoTime(record.time),
    recordService: record.service,
    recordPid: record.pid,
  };
  for (const name in record) {
    const value = record[name as keyof LogRecord];
    if (value !== undefined && !LEFT_TO_THE_LOGGER.has(name)) fields[name] = value;
  }
  return fields;
}

export function correlationIds(
  activity: { requestId: string | undefined; traceId: string; spanId: string } | undefined,
): CorrelationIds {
  if (activity === undefined) return {};
  const { requestId, traceId, spanId } = activity;
  return requestId === undefined ? { traceId, spanId } : { requestId, traceId, spanId };
}
