// Loggers write a record's time, level, message and service under names of their own, and
// pipelines move them out into the envelope. This brings them back.
import { LEVEL_NAMES, type LevelName } from '../../activity/levels.js';
import type { Fields } from './record-shape.js';

const TIME_KEYS = ['time', '@timestamp', 'timestamp', 'date', '_time', 'TimeGenerated', 'ts'];
const LEVEL_KEYS = ['level', 'log.level', 'severity', 'levelName', 'lvl', 'status'];
const MESSAGE_KEYS = ['message', 'msg', '@message', 'short_message', 'text'];
const SERVICE_KEYS = ['service', 'service.name', 'name'];
/** For a line that names no service, as when an earlier release wrote through a logger without a name. */
const UNKNOWN_SERVICE = '(unknown)';

/** Our names, and those of winston's sets, syslog and Google Cloud. */
const LEVELS = new Map<string, LevelName>([
  ...LEVEL_NAMES.map((name) => [name, name] as const),
  ['silly', 'trace'],
  ['verbose', 'debug'],
  ['notice', 'info'],
  ['warning', 'warn'],
  ['err', 'error'],
  ...['crit', 'critical', 'alert', 'emerg', 'emergency'].map((name) => [name, 'fatal'] as const),
]);

// oxlint-disable-next-line no-control-regex -- a colour starts with the escape character
export const COLOURS = /\x1b\[[\d;]*m/g;

/**
 * Fills in what `fields` lacks, from its other keys or from the objects `around` it, nearest first.
 * `otherwise` is the message if no usual key has one.
 */
export function restoreMovedFields(
  fields: Fields,
  around: readonly Fields[],
  otherwise = '',
): void {
  const places = [fields, ...around];
  fields.time = first(places, TIME_KEYS, asTime);
  fields.level = first(places, LEVEL_KEYS, asLevel) ?? asText(fields.level) ?? usualLevel(fields);
  fields.message = first(places, MESSAGE_KEYS, asText) ?? otherwise;
  fields.service = first(places, SERVICE_KEYS, asText) ?? UNKNOWN_SERVICE;
  if (fields.msg === fields.message) delete fields.msg;
}

function first<T>(
  places: readonly Fields[],
  keys: readonly string[],
  read: (value: unknown) => T | undefined,
): T | undefined {
  for (const place of places) {
    for (const key of keys) {
      const value = place[key] === undefined ? undefined : read(place[key]);
      if (value !== undefined) return value;
    }
  }
  return undefined;
}

function asText(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

/** From ISO 8601, in UTC unless it has a zone, or from seconds or a finer unit since 1970. */
function asTime(value: unknown): string | undefined {
  if (typeof value === 'string' && !/^[\d.]+$/.test(value)) {
    const time = /^\d{4}-\d\d-\d\d[T ][\d:.]+$/.test(value) ? `${value}Z` : value;
    return Number.isNaN(Date.parse(time)) ? undefined : time;
  }
  let ms = typeof value === 'string' || typeof value === 'number' ? Number(value) : NaN;
  if (!(ms > 0 && ms < 1e20)) return undefined;
  if (ms < 1e11) ms *= 1000;
  while (ms > 1e14) ms /= 1000;
  return new Date(Math.round(ms)).toISOString();
}

function asLevel(value: unknown): LevelName | undefined {
  // pino numbers our six levels 10 to 60.
  if (typeof value === 'number') return LEVEL_NAMES[Math.floor(value / 10) - 1];
  return LEVELS.get(asText(value)?.replace(COLOURS, '').toLowerCase() ?? '');
}

function usualLevel({ kind }: Fields): LevelName {
  return kind === 'failure' || kind === 'overtime' || kind === 'stillRunning' ? 'warn' : 'info';
}
