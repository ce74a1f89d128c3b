import type { LevelName } from '../../activity/levels.js';
import type { LogRecord, Value } from '../../activity/record.js';
import { breakdownText } from '../../format/duration.js';
import { propertyKey } from '../../format/span-content.js';
import { writeAttribute, writeValue } from './attributes.js';
import { ITEM } from './envelope.js';
import { delimitedTag, fixed64Tag, varintTag, type ProtobufWriter } from './protobuf-writer.js';

const LOG_RECORD = {
  time: fixed64Tag(1),
  severityNumber: varintTag(2),
  severityText: delimitedTag(3),
  body: delimitedTag(5),
  attributes: delimitedTag(6),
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
const RECORD_LENGTH_BYTES = 2;

function writeFields(writer: ProtobufWriter, record: LogRecord): void {
  const { error, http, db, properties, breakdown } = record;
  const put = (key: string, value: Value | undefined): void =>
    writeAttribute(writer, LOG_RECORD.attributes, key, value);
  put('request.id', record.requestId);
  put('overtime.kind', record.kind);
  put('overtime.source', record.source);
  put('overtime.duration_ms', record.durationMs);
  put('overtime.threshold_ms', record.thresholdMs);
  put('overtime.args', record.args);
  put('overtime.return_value', record.returnValue);
  put('overtime.awaited_method', record.awaited?.method);
  put('overtime.breakdown', breakdown && breakdownText(breakdown));
  put('http.route', http?.route);
  put('http.response.status_code', http?.status);
  put('db.system.name', db?.system);
  put('db.query.text', db?.statement);
  put('db.response.status_code', db?.code);
  put('exception.type', error?.type);
  put('exception.message', error?.message);
  put('exception.stacktrace', error?.stack);
  for (const [name, value] of Object.entries(properties ?? {})) put(propertyKey(name), value);
}

/** Encodes a record as a LogRecord. */
export function writeLog(writer: ProtobufWriter, record: LogRecord): void {
  const start = writer.begin(ITEM, RECORD_LENGTH_BYTES);
  writer.time(LOG_RECORD.time, record.time);
  writer.time(LOG_RECORD.observedTime, record.time);
  writer.uint(LOG_RECORD.severityNumber, SEVERITIES[record.level]);
  writer.string(LOG_RECORD.severityText, record.level.toUpperCase());
  writeValue(writer, LOG_RECORD.body, record.message);
  if (record.traceId !== undefined) writer.hex(LOG_RECORD.traceId, record.traceId);
  if (record.spanId !== undefined) writer.hex(LOG_RECORD.spanId, record.spanId);
  writeFields(writer, record);
  writer.end(start, RECORD_LENGTH_BYTES);
}
