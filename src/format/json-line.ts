import type { LogRecord } from '../activity/record.js';
import { escapeControls } from './escape.js';
import { isoTime } from './iso-time.js';

const FORMAT_VERSION = 1;

/** One line of the stored JSON format, with its newline. */
export function jsonLine(record: LogRecord): string {
  const json = JSON.stringify({ v: FORMAT_VERSION, ...record, time: isoTime(record.time) });
  // JSON leaves C1 controls and the Unicode line separators as they are.
  return `${escapeControls(json)}\n`;
}
