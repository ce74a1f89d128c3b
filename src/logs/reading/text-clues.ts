// What can be told from a line before, or without, parsing it.
import type { SkipReason } from '../tally.js';
import { COLOURS } from './moved-fields.js';
import { parseJson } from './parse-line.js';
import type { Fields } from './record-shape.js';

/** Bounds the work on a line that is full of false starts. */
const MAX_STARTS = 8;
/** How lines of our own format, of pino, of the `ecs` format and of winston begin. */
const LINE_STARTS = /\{"(?:v":\d+,|level":|@timestamp":|activity":|depth":|recordTime":)/g;

/** The keys that give a record away, also where their quotes are escaped or doubled. */
export const RECORD_KEYS = /\{\s*\\*"+v\\*"+: ?1,|"(?:recordTime|offsetMs|event\.action)\\*"/;

/** How JSON starts, and `[pod/app]` or `{app="shop"}` does not. */
export const JSON_START = /^\s*(?:\{\s*(?:"|$)|\[\s*(?:[{["]|$))/;

const TEXT_LINE = /\d\d:\d\d:\d\d\.\d{3}\S* \S{0,8}(?:TRACE|DEBUG|INFO|WARN|ERROR|FATAL)\b/;
const MESSAGE = / \| (?:Starting\.|(?:Succeeded|Overtime|Failed|Statistics)[:.])/;

const CSV_CELL = /"([^"]*(?:""[^"]*)*)(?:"|$)/g;
const JSON_STRING = /"[^"\\]*(?:\\.[^"\\]*)*(?:"|\\?$)/gs;

/** Every form of a record has this word among its keys. */
export function mayHoldRecord(line: string): boolean {
  return line.includes('kind') && line.includes('{');
}

interface Candidate {
  readonly json: string;
  readonly followsCut: boolean;
  /** What the text before it says of a record. */
  prefix(): Fields;
}

/** The stretches of a line that may be JSON, the likeliest first. */
export function* jsonIn(line: string): Generator<Candidate> {
  const candidate = (start: number, end: number): Candidate => {
    const before = line.slice(0, start);
    const prefix = (): Fields => fieldsOf(before.slice(0, 10_000).replace(COLOURS, ''));
    return { json: line.slice(start, end), followsCut: RECORD_KEYS.test(before), prefix };
  };
  if (line[0] === '[' && JSON_START.test(line)) yield candidate(0, line.length);
  const end = line.lastIndexOf('}') + 1;
  const first = line.search(/\{\s*"[^"]/);
  if (first < 0 || first >= end) return;
  yield candidate(first, end);
  let tries = 1;
  for (const { index } of line.matchAll(LINE_STARTS)) {
    if (index >= end || tries++ > MAX_STARTS) return;
    if (index > first) yield candidate(index, end);
  }
}

/** Fluentd puts the time before the JSON, and winston's `simple` format the level and message. */
function fieldsOf(prefix: string): Fields {
  const time = /\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z| ?[+-]\d\d:?\d\d)?/.exec(prefix);
  const said = /^(\w+): (.*) $/.exec(prefix);
  return { time: time?.[0], level: said?.[1], message: said?.[2] };
}

/** The texts in quotes, where a CSV row doubles the quotes of JSON or a logfmt line escapes them. */
export function quotedIn(line: string): unknown[] {
  if (line.includes('{""')) {
    return Array.from(line.matchAll(CSV_CELL), (cell) => cell[1]!.replaceAll('""', '"'));
  }
  if (!line.includes('{\\"')) return [];
  return Array.from(line.matchAll(JSON_STRING), ([quoted]) =>
    mayHoldRecord(quoted) ? parseJson(quoted) : undefined,
  );
}

/** Why a line that gave no record is ours all the same. */
export function traceOfOurs(line: string, isInEnvelope: boolean): SkipReason | undefined {
  if (RECORD_KEYS.test(line)) return 'damaged';
  const head = line.slice(0, 1000);
  if (TEXT_LINE.test(head)) return 'text';
  if (!MESSAGE.test(head)) return undefined;
  return isInEnvelope ? 'stripped' : 'text';
}
