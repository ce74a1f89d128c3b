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

const DEFAULT_LAYOUT = '{time} {level} {requestId} {message}';

/** What a layout can show besides the level and the message. */
const FIELDS = {
  time: (record) => isoTime(record.time),
  requestId: (record) => record.requestId ?? '-',
  traceId: (record) => record.traceId ?? '-',
  spanId: (record) => record.spanId ?? '-',
  pid: (record) => String(record.pid),
  service: (record) => record.service,
  source: (record) => record.source,
} satisfies Record<string, Part>;

export const LAYOUT_HOLES = ['level', 'message', ...Object.keys(FIELDS)];

type Part = (record: LogRecord) => string;

/** A layout as literal text and holes, or `undefined` if a brace is not part of a known hole. */
export function parseLayout(layout: string): (string | { hole: string })[] | undefined {
  const pieces = (layout.match(/\{\{|\}\}|\{\w+\}|[{}]|[^{}]+/g) ?? []).map((piece) => {
    if (piece === '{{' || piece === '}}') return piece[0];
    if (!/^[{}]/.test(piece)) return piece;
    const name = piece.slice(1, -1).toLowerCase();
    const hole = LAYOUT_HOLES.find((each) => each.toLowerCase() === name);
    return hole === undefined ? undefined : { hole };
  });
  return pieces.every((piece) => piece !== undefined) ? pieces : undefined;
}

/** Turns a record into text, with its newline. A stack follows on indented lines. */
export function textLayout(coloured: boolean, layout = DEFAULT_LAYOUT): Part {
  const paint = (colour: string, text: string): string => (coloured ? colour + text + RESET : text);
  const pieces = parseLayout(layout)!;
  const showsSource = pieces.some((piece) => typeof piece !== 'string' && piece.hole === 'source');

  const levelPart: Part = ({ level }) => paint(LEVEL_COLOURS[level], level.toUpperCase().padEnd(5));
  const messagePart: Part = ({ kind, level, depth, source, message }) => {
    const said = kind === 'message' && !showsSource ? `${source} | ${message}` : message;
    const isTrouble = level === 'warn' || level === 'error' || level === 'fatal';
    const indent = '  '.repeat(Math.min(depth, MAX_INDENT));
    return indent + (isTrouble ? paint(LEVEL_COLOURS[level], said) : said);
  };
  const parts = pieces.map((piece): Part => {
    if (typeof piece === 'string') return () => piece;
    if (piece.hole === 'level') return levelPart;
    if (piece.hole === 'message') return messagePart;
    const field = FIELDS[piece.hole as keyof typeof FIELDS];
    return (record) => paint(DIM, field(record));
  });

  return (record) => {
    let line = '';
    for (const part of parts) line += part(record);
    const stack = record.error?.stack;
    if (stack === undefined) return `${line}\n`;
    return `${line}\n${paint(DIM, stack.replace(/^/gm, STACK_INDENT))}\n`;
  };
}
