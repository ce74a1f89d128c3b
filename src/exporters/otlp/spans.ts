import type { Activity } from '../../activity/activity.js';
import type { Detail } from '../../activity/detail.js';
import type { AttributeSink, AttributeValue } from '../../activity/span.js';
import { RANDOM_FLAG, SAMPLED_FLAG } from '../../activity/trace.js';
import { Repeated } from '../../format/repeated.js';
import { isRoutine, siteAttributes, spanName, spanNotes } from '../../format/span-content.js';
import { writeAttribute, writeAttributes } from './attributes.js';
import { ITEM } from './envelope.js';
import {
  delimitedTag,
  encoded,
  fixed32Tag,
  fixed64Tag,
  varintTag,
  ProtobufWriter,
} from './protobuf-writer.js';

const SPAN = {
  traceId: delimitedTag(1),
  spanId: delimitedTag(2),
  traceState: delimitedTag(3),
  parentSpanId: delimitedTag(4),
  name: delimitedTag(5),
  kind: varintTag(6),
  startTime: fixed64Tag(7),
  endTime: fixed64Tag(8),
  attributes: delimitedTag(9),
  events: delimitedTag(11),
  droppedEvents: varintTag(12),
  status: delimitedTag(15),
  flags: fixed32Tag(16),
};
const EVENT = { time: fixed64Tag(1), name: delimitedTag(2), attributes: delimitedTag(3) };
const STATUS = { message: delimitedTag(2), code: varintTag(3) };
const STATUS_ERROR = 2;
const SPAN_KINDS = { call: 1, task: 1, request: 2, client: 3, query: 3 };
const HAS_IS_REMOTE = 0x100;
const IS_REMOTE = 0x200;
/** Nearly every span is between 128 and 16,383 bytes long. */
const SPAN_LENGTH_BYTES = 2;

/** The fields that a site's spans share, and the detail that they were made from. */
interface SiteEncoding {
  readonly bytes: Buffer;
  readonly detail: Detail | undefined;
}

function repeatedAttribute(key: string): Repeated<ProtobufWriter, AttributeValue> {
  return new Repeated<ProtobufWriter, AttributeValue>(
    new ProtobufWriter(256),
    Object.is,
    (writer, value) => writeAttribute(writer, SPAN.attributes, key, value),
  );
}

const requestId = repeatedAttribute('request.id');
const repeated = new Map(
  ['client.address', 'user_agent.original'].map((key) => [key, repeatedAttribute(key)]),
);

class AttributeWriter implements AttributeSink {
  constructor(private readonly writer: ProtobufWriter) {}

  attribute(key: string, value: AttributeValue): void {
    const known = repeated.get(key);
    if (known !== undefined) known.write(this.writer, value);
    else writeAttribute(this.writer, SPAN.attributes, key, value);
  }
}

function encodeSite(activity: Activity): SiteEncoding {
  const { site, detail } = activity;
  const bytes = encoded((writer) => {
    const sink = new AttributeWriter(writer);
    writer.string(SPAN.name, spanName(activity));
    writer.uint(SPAN.kind, SPAN_KINDS[site.kind]);
    siteAttributes(site, sink);
    detail?.steadyAttributes(sink);
  });
  return { bytes, detail };
}

function siteBytes(activity: Activity): Buffer {
  const { site, detail } = activity;
  let encoding = site.cachedEncoding as SiteEncoding | undefined;
  if (encoding === undefined || detail?.isAlike(encoding.detail!) === false) {
    site.cachedEncoding = encoding = encodeSite(activity);
  }
  return encoding.bytes;
}

function writeNotes(writer: ProtobufWriter, activity: Activity): void {
  const { failed, statusMessage, attributes, events, droppedEvents } = spanNotes(activity);
  writeAttributes(writer, SPAN.attributes, attributes);
  for (const event of events) {
    const start = writer.begin(SPAN.events);
    writer.time(EVENT.time, event.time);
    writer.string(EVENT.name, event.name);
    writeAttributes(writer, EVENT.attributes, event.attributes);
    writer.end(start);
  }
  if (droppedEvents > 0) writer.uint(SPAN.droppedEvents, droppedEvents);
  if (!failed) return;
  const status = writer.begin(SPAN.status);
  if (statusMessage) writer.string(STATUS.message, statusMessage);
  writer.uint(STATUS.code, STATUS_ERROR);
  writer.end(status);
}

/** Encodes an activity that has ended as a Span. */
export function writeSpan(writer: ProtobufWriter, activity: Activity): void {
  const { trace, detail, parentHigh, parentLow } = activity;
  const start = writer.begin(ITEM, SPAN_LENGTH_BYTES);
  writer.traceId(SPAN.traceId, trace.id0, trace.id1, trace.id2, trace.id3);
  writer.spanId(SPAN.spanId, activity.idHigh, activity.idLow);
  if (parentHigh !== 0 || parentLow !== 0) writer.spanId(SPAN.parentSpanId, parentHigh, parentLow);
  if (trace.tracestate !== undefined) writer.string(SPAN.traceState, trace.tracestate);
  writer.time(SPAN.startTime, activity.start + trace.wallOffset);
  writer.time(SPAN.endTime, activity.end + trace.wallOffset);
  const remote = activity.depth === 0 && trace.remoteParent !== undefined ? IS_REMOTE : 0;
  writer.fixed32(SPAN.flags, SAMPLED_FLAG | (trace.flags & RANDOM_FLAG) | HAS_IS_REMOTE | remote);
  writer.raw(siteBytes(activity));
  if (trace.requestId !== undefined) requestId.write(writer, trace.requestId);
  detail?.varyingAttributes(new AttributeWriter(writer), activity);
  if (!isRoutine(activity)) writeNotes(writer, activity);
  writer.end(start, SPAN_LENGTH_BYTES);
}
