import type { LevelName } from '../../activity/levels.js';
import type { LogRecord, Value, Values } from '../../activity/record.js';
import { SAMPLED_FLAG, type Trace } from '../../activity/trace.js';
import { breakdownText } from '../../format/duration.js';
import { propertyKey } from '../../format/span-content.js';
import type { AttributeLimits } from '../../profiles/otlp-limits.js';
import { writeAttribute, writeValue } from './attributes.js';
import { ITEM } from './envelope.js';
import { fitted, limited, roomBeside, type Entry } from './limits.js';
import {
  delimitedTag,
  fixed32Tag,
  fixed64Tag,
  varintTag,
  type ProtobufWriter,
} from './protobuf-writer.js';

const LOG_RECORD = {
  time: fixed64Tag(1),
  severityNumber: varintTag(2),
  severityText: delimitedTag(3),
  body: delimitedTag(5),
  attributes: delimitedTag(6),
  droppedAttributes: varintTag(7),
  flags: fixed32Tag(8),
  traceId: delimitedTag(9),
  spanId: delimitedTag(10),
  observedTime: fixed64Tag(11),
};
const SEVERITIES: Record<LevelName, number> = {
  trace: 1,
  debug: 5,
  info: 9,
  warn: 13,
  error: 17,
  fatal: 21,
};
const SEVERITY_TEXTS = Object.fromEntries(
  Object.keys(SEVERITIES).map((level) => [level, level.toUpperCase()]),
) as Record<LevelName, string>;
const RECORD_LENGTH_BYTES = 2;
/** The least that an attribute takes on the wire, nested or not. */
const MIN_ATTRIBUTE_BYTES = 6;

type WriteLog = (writer: ProtobufWriter, record: LogRecord, trace?: Trace) => void;

/** Ours come first, so a limit leaves out the application's properties. */
function eachAttribute(
  record: LogRecord,
  put: (key: string, value: Value | undefined) => void,
): void {
  const { error, http, db, properties, breakdown } = record;
  put('request.id', record.requestId);
  put('overtime.kind', record.kind);
  put('overtime.source', record.source);
  put('overtime.duration_ms', record.durationMs);
  put('overtime.threshold_ms', record.thresholdMs);
  put('overtime.args', record.args);
  put('overtime.return_value', record.returnValue);
  put('overtime.awaited_method', record.awaited?.method);
  put('overtime.breakdown', breakdown && breakdownText(breakdown));
  put('overtime.fold.count', record.fold?.count);
  put('overtime.fold.total_ms', record.fold?.totalMs);
  put('http.route', http?.route);
  put('http.response.status_code', http?.status);
  put('db.system.name', db?.system);
  put('db.query.text', db?.statement);
  put('db.response.status_code', db?.code);
  put('exception.type', error?.type);
  put('exception.message', error?.message);
  put('exception.stacktrace', error?.stack);
  if (properties === undefined) return;
  for (const [name, value] of Object.entries(properties))
    put(propertyKey(name, db !== undefined), value);
}

function writeHead(writer: ProtobufWriter, record: LogRecord, trace: Trace | undefined): void {
  writer.time(LOG_RECORD.time, record.time);
  writer.time(LOG_RECORD.observedTime, record.time);
  writer.uint(LOG_RECORD.severityNumber, SEVERITIES[record.level]);
  writer.string(LOG_RECORD.severityText, SEVERITY_TEXTS[record.level]);
  writeValue(writer, LOG_RECORD.body, record.message);
  if (record.traceId !== undefined) writer.hex(LOG_RECORD.traceId, record.traceId);
  if (record.spanId !== undefined) writer.hex(LOG_RECORD.spanId, record.spanId);
  // A trace that was kept for its trouble has spans, whatever was decided at its start.
  if (trace !== undefined)
    writer.fixed32(LOG_RECORD.flags, trace.flags | (trace.exportsSpans ? SAMPLED_FLAG : 0));
}

/** Returns a function that encodes a record as a LogRecord, with attributes that keep the limits. */
export function logWriter(limits: AttributeLimits, resource: Values): WriteLog {
  const room = roomBeside(resource, limits);
  // Most records are too short to be past any limit, and are not examined.
  const safeBytes = Math.min(
    Math.min(limits.count, room.entries) * MIN_ATTRIBUTE_BYTES,
    limits.valueLength ?? Infinity,
    room.bytes,
  );
  const rewriteAttributes = (writer: ProtobufWriter, record: LogRecord, from: number): void => {
    const all: Entry[] = [];
    eachAttribute(record, (key, value) => value !== undefined && all.push([key, value]));
    // Twice, as a nested value may have become one long text.
    const kept = limited(fitted(limited(all, limits), room), limits);
    if (kept.length === all.length && kept.every((entry, at) => entry === all[at])) return;
    writer.position = from;
    for (const [key, value] of kept) writeAttribute(writer, LOG_RECORD.attributes, key, value);
    if (kept.length < all.length)
      writer.uint(LOG_RECORD.droppedAttributes, all.length - kept.length);
  };
  return (writer, record, trace) => {
    const start = writer.begin(ITEM, RECORD_LENGTH_BYTES);
    writeHead(writer, record, trace);
    const from = writer.position;
    eachAttribute(record, (key, value) =>
      writeAttribute(writer, LOG_RECORD.attributes, key, value),
    );
    if (writer.position - from > safeBytes) rewriteAttributes(writer, record, from);
    writer.end(start, RECORD_LENGTH_BYTES);
  };
}
