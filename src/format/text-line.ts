import type { LevelName } from '../activity/levels.js';
import type { LogRecord } from '../activity/record.js';
import { isoTime } from './iso-time.js';

const MAX_INDENT = 20;
const STACK_INDENT = '    ';

const RESET = '\x1b[0m';
const DIM = '\x1b[2m';
const LEVEL_COLOURS: Record<LevelName, string> = {
  trace: DIM,
  debug: '\x1b[36m',
  info: '\x1b[32m',
  warn: '\x1b[33m',
  error: '\x1b[31m',
  fatal: '\x1b[1;31m',
};

/** Turns a record into text, with its newline. A stack follows on indented lines. */
export function textLayout(coloured: boolean): (record: LogRecord) => string {
  const paint = (colour: string, text: string): string => (coloured ? colour + text + RESET : text);
  return (record) => {
    const { level, requestId = '-', error } = record;
    const colour = LEVEL_COLOURS[level];
    const indent = '  '.repeat(Math.min(record.depth, MAX_INDENT));
    const said =
      record.kind === 'message' ? `${record.source} | ${record.message}` : record.message;
    const isTrouble = level === 'warn' || level === 'error' || level === 'fatal';
    const line = [
      paint(DIM, isoTime(record.time)),
      paint(colour, level.toUpperCase().padEnd(5)),
      paint(DIM, requestId),
      indent + (isTrouble ? paint(colour, said) : said),
    ].join(' ');
    if (error?.stack === undefined) return `${line}\n`;
    return `${line}\n${paint(DIM, error.stack.replace(/^/gm, STACK_INDENT))}\n`;
  };
}
