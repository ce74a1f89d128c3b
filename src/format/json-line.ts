import type { LogRecord } from '../activity/record.js';
import { Constant } from './byte-writer.js';
import { quote } from '../activity/escape.js';
import { isoSecond, msOfSecond } from './iso-time.js';
import { JsonWriter, jsonOf } from './json-writer.js';
import { Repeated } from './repeated.js';

const FORMAT_VERSION = 1;
const END = new Constant('}\n');
const MAX_CACHED_HEADINGS = 4000;

const key = (name: keyof LogRecord): Constant => new Constant(`,"${name}":`);

const MESSAGE = key('message');
const REQUEST_ID = key('requestId');
const TRACE_ID = key('traceId');
const SPAN_ID = key('spanId');
const PARENT_SPAN_ID = key('parentSpanId');
const DEPTH = key('depth');
const OFFSET_MS = key('offsetMs');
const DURATION_MS = key('durationMs');
const THRESHOLD_MS = key('thresholdMs');
const USUAL = key('usual');
const ARGS = key('args');
const RETURN_VALUE = key('returnValue');
const FOLLOWED = key('followed');
const ERROR = key('error');
const PROPERTIES = key('properties');
const LOCATION = key('location');
const HTTP = key('http');
const DB = key('db');
const OBSTACLE = key('obstacle');
const AWAITED = key('awaited');
const BREAKDOWN = key('breakdown');
const CHAIN = key('chain');
const FOLD = key('fold');
const STATS = key('stats');

function text(out: JsonWriter, name: Constant, value: string | undefined): void {
  if (value === undefined) return;
  out.constant(name);
  out.string(value);
}

function hex(out: JsonWriter, name: Constant, value: string | undefined): void {
  if (value === undefined) return;
  out.constant(name);
  out.plain(value);
}

function milliseconds(out: JsonWriter, name: Constant, value: number | undefined): void {
  if (value === undefined) return;
  out.constant(name);
  out.milliseconds(value);
}

function data(out: JsonWriter, name: Constant, value: unknown): void {
  if (value === undefined) return;
  out.constant(name);
  out.value(value);
}

/** What stands before and after the milliseconds of a line's time, for one second. */
let opening: { second: string; service: string; before: Constant; after: Constant } | undefined;

function writeOpening(out: JsonWriter, { time, service, pid }: LogRecord): void {
  const second = isoSecond(time);
  if (opening?.second !== second || opening.service !== service) {
    const before = new Constant(`{"v":${FORMAT_VERSION},"time":"${second}`);
    const after = new Constant(`Z","service":${quote(service)},"pid":${pid}`);
    opening = { second, service, before, after };
  }
  out.constant(opening.before);
  out.thousandths(msOfSecond(time));
  out.constant(opening.after);
}

const traceIds = new Repeated<JsonWriter, LogRecord>(
  new JsonWriter(256),
  (a, b) => a.traceId === b.traceId && a.requestId === b.requestId,
  (out, { requestId, traceId }) => {
    text(out, REQUEST_ID, requestId);
    hex(out, TRACE_ID, traceId);
  },
);

/** The fields that say what a record is, of which one source has only a few combinations. */
interface Heading extends Pick<LogRecord, 'level' | 'kind' | 'activity' | 'outcome'> {
  readonly bytes: Constant;
}

const headings = new Map<string, Heading[]>();

function headingOf({ level, kind, source, activity, outcome }: LogRecord): Constant {
  const known = headings.get(source) ?? [];
  for (const each of known) {
    if (
      each.kind === kind &&
      each.level === level &&
      each.activity === activity &&
      each.outcome === outcome
    ) {
      return each.bytes;
    }
  }
  const bytes = new Constant(
    `,${JSON.stringify({ level, kind, source, activity, outcome }).slice(1, -1)}`,
  );
  if (headings.size >= MAX_CACHED_HEADINGS) headings.clear();
  headings.set(source, [...known, { level, kind, activity, outcome, bytes }]);
  return bytes;
}

/** Writes one line of the stored JSON format, with its newline. */
export function writeJsonLine(out: JsonWriter, record: LogRecord): void {
  writeOpening(out, record);
  out.constant(headingOf(record));
  // A source and a message have no control characters.
  out.constant(MESSAGE);
  out.utf8(JSON.stringify(record.message));
  traceIds.write(out, record);
  hex(out, SPAN_ID, record.spanId);
  hex(out, PARENT_SPAN_ID, record.parentSpanId);
  data(out, DEPTH, record.depth);
  milliseconds(out, OFFSET_MS, record.offsetMs);
  milliseconds(out, DURATION_MS, record.durationMs);
  data(out, THRESHOLD_MS, record.thresholdMs);
  data(out, USUAL, record.usual);
  data(out, ARGS, record.args);
  data(out, RETURN_VALUE, record.returnValue);
  data(out, FOLLOWED, record.followed);
  data(out, ERROR, record.error);
  data(out, PROPERTIES, record.properties);
  text(out, LOCATION, record.location);
  data(out, HTTP, record.http);
  data(out, DB, record.db);
  data(out, AWAITED, record.awaited);
  data(out, BREAKDOWN, record.breakdown);
  data(out, OBSTACLE, record.obstacle);
  data(out, CHAIN, record.chain);
  data(out, FOLD, record.fold);
  if (record.stats !== undefined) {
    // Keys that are numbers, as the buckets have, would slow `value` down for every other object.
    out.constant(STATS);
    out.utf8(jsonOf(record.stats));
  }
  out.constant(END);
}
