import type { LogRecord } from '../../activity/record.js';
import type { SkipReason } from '../tally.js';
import { type Fields, isObject, toRecord } from './record-shape.js';

export const FORMAT_VERSION = 1;
export const RECORD_START = '{"v":1,';

export type Form = 'json' | 'logger' | 'ecs';

/** A record, or the reason why there is none. */
export interface ParsedLine {
  readonly record?: LogRecord;
  /** The record's own line, where the input had it as that. */
  readonly line?: string;
  /** Absent for `json`. */
  readonly form?: Form;
  readonly skipped?: SkipReason;
}

/** Reads a line of our own format with nothing around it. */
export function parseLine(line: string): ParsedLine {
  const fields = parseJson(line);
  if (!isObject(fields)) return { skipped: 'damaged' };
  return isOwnFormat(fields) ? checked(fields, line) : { skipped: 'foreign' };
}

/** Undefined for what is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Bunyan and older pino write a `v` too. Some pipelines make text of every number. */
export function isOwnFormat(fields: Fields): boolean {
  return (
    (typeof fields.v === 'number' || fields.v === '1') && 'kind' in fields && 'source' in fields
  );
}

/** The fields of our own format as a record. Changes `fields`. */
export function checked(fields: Fields, line?: string): ParsedLine {
  if ((fields.v as number) > FORMAT_VERSION) return { skipped: 'newer' };
  const record = toRecord(fields);
  if (typeof record === 'string') return { skipped: record };
  return line === undefined ? { record } : { record, line };
}

/** The line that the file exporter would have written, but for the order of its fields. */
export function lineOf(record: LogRecord): string {
  const time = new Date(record.time).toISOString();
  return JSON.stringify({ v: FORMAT_VERSION, ...record, time });
}
