import type { SpanEvent } from '../../activity/span.js';
import { writeAttribute } from './attributes.js';
import type { Entry } from './limits.js';
import {
  delimitedTag,
  fixed32Tag,
  fixed64Tag,
  varintTag,
  type ProtobufWriter,
} from './protobuf-writer.js';

export const SPAN = {
  traceId: delimitedTag(1),
  spanId: delimitedTag(2),
  traceState: delimitedTag(3),
  parentSpanId: delimitedTag(4),
  name: delimitedTag(5),
  kind: varintTag(6),
  startTime: fixed64Tag(7),
  endTime: fixed64Tag(8),
  attributes: delimitedTag(9),
  droppedAttributes: varintTag(10),
  events: delimitedTag(11),
  droppedEvents: varintTag(12),
  status: delimitedTag(15),
  flags: fixed32Tag(16),
};
const EVENT = {
  time: fixed64Tag(1),
  name: delimitedTag(2),
  attributes: delimitedTag(3),
  droppedAttributes: varintTag(4),
};
const STATUS = { message: delimitedTag(2), code: varintTag(3) };
const STATUS_ERROR = 2;
export const SPAN_KINDS = { call: 1, task: 1, request: 2, client: 3, query: 3 };

export function writeEvent(
  writer: ProtobufWriter,
  { time, name }: SpanEvent,
  attributes: readonly Entry[],
  dropped: number,
): void {
  const start = writer.begin(SPAN.events);
  writer.time(EVENT.time, time);
  writer.string(EVENT.name, name);
  for (const [key, value] of attributes) writeAttribute(writer, EVENT.attributes, key, value);
  if (dropped > 0) writer.uint(EVENT.droppedAttributes, dropped);
  writer.end(start);
}

export function writeFailure(writer: ProtobufWriter, message: string | undefined): void {
  const status = writer.begin(SPAN.status);
  if (message) writer.string(STATUS.message, message);
  writer.uint(STATUS.code, STATUS_ERROR);
  writer.end(status);
}
