import type { LogRecord } from '../../activity/record.js';
import type { SkipReason } from '../tally.js';
import { isObject, toRecord } from './record-shape.js';

const FORMAT_VERSION = 1;
const RECORD_START = '{"v":1,';
/** Bounds the work on a line that is full of false starts. */
const MAX_STARTS = 8;

const TEXT_RECORD =
  /\d\d:\d\d:\d\d\.\d{3}\S* \S{0,8}(?:TRACE|DEBUG|INFO|WARN|ERROR|FATAL)\b| \| (?:Starting\.|(?:Succeeded|Overtime|Failed)[:.])/;

export interface ParsedLine {
  readonly record?: LogRecord;
  /** With a record too, where a crash cut the one before it and the next run wrote on. */
  readonly skipped?: SkipReason;
}

/**
 * The record in a line, or the reason why there is none. Whatever stands around the record is
 * ignored: a byte-order mark, the prefix of Docker, kubectl or journalctl, a carriage return.
 */
export function parseLine(line: string): ParsedLine {
  const end = line.lastIndexOf('}') + 1;
  let start = line.includes('"v"') ? line.indexOf('{') : -1;
  for (let tries = 0; start >= 0 && start < end && tries < MAX_STARTS; tries++) {
    const fields = parseObject(line.slice(start, end));
    if (fields) {
      const followsCut = tries > 0 && line.indexOf(RECORD_START) < start;
      return followsCut ? { ...classify(fields), skipped: 'damaged' } : classify(fields);
    }
    start = line.indexOf(RECORD_START, start + 1);
  }
  if (line.includes(RECORD_START)) return { skipped: 'damaged' };
  return { skipped: TEXT_RECORD.test(line.slice(0, 1000)) ? 'text' : 'foreign' };
}

export function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

function classify(fields: Record<string, unknown>): ParsedLine {
  // Bunyan and older pino write a `v` too.
  if (typeof fields.v !== 'number' || !('kind' in fields && 'source' in fields)) {
    return { skipped: 'foreign' };
  }
  if (fields.v > FORMAT_VERSION) return { skipped: 'newer' };
  const record = toRecord(fields);
  return record ? { record } : { skipped: 'damaged' };
}
