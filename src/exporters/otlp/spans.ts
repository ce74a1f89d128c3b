import type { Activity } from '../../activity/activity.js';
import type { Detail } from '../../activity/detail.js';
import type { AttributeSink, AttributeValue } from '../../activity/span.js';
import { RANDOM_FLAG, SAMPLED_FLAG } from '../../activity/trace.js';
import { Repeated } from '../../format/repeated.js';
import {
  isRoutine,
  siteAttributes,
  spanName,
  spanNotes,
  toSpan,
} from '../../format/span-content.js';
import type { SpanLimits } from '../../profiles/otlp-limits.js';
import { writeAttribute } from './attributes.js';
import { ITEM } from './envelope.js';
import { writeLimitedContent } from './limited-span.js';
import { encoded, ProtobufWriter } from './protobuf-writer.js';
import { SPAN, SPAN_KINDS, writeEvent, writeFailure } from './span-fields.js';

const HAS_IS_REMOTE = 0x100;
const IS_REMOTE = 0x200;
/** Nearly every span is between 128 and 16,383 bytes long. */
const SPAN_LENGTH_BYTES = 2;
/** More than any span has beside its notes, and than any event has. */
const MAX_ROUTINE_ATTRIBUTES = 24;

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

/** Writes nothing, and returns false, if the notes might take the span past a limit. */
function writeNotes(writer: ProtobufWriter, activity: Activity, limits: SpanLimits): boolean {
  const { failed, statusMessage, attributes, events, droppedEvents } = spanNotes(activity);
  const entries = Object.entries(attributes);
  if (entries.length + MAX_ROUTINE_ATTRIBUTES > limits.count || events.length > limits.events)
    return false;
  for (const [key, value] of entries) writeAttribute(writer, SPAN.attributes, key, value);
  for (const event of events) writeEvent(writer, event, Object.entries(event.attributes), 0);
  if (droppedEvents > 0) writer.uint(SPAN.droppedEvents, droppedEvents);
  if (failed) writeFailure(writer, statusMessage);
  return true;
}

function writeHead(writer: ProtobufWriter, activity: Activity): void {
  const { trace, parentHigh, parentLow } = activity;
  writer.traceId(SPAN.traceId, trace.id0, trace.id1, trace.id2, trace.id3);
  writer.spanId(SPAN.spanId, activity.idHigh, activity.idLow);
  if (parentHigh !== 0 || parentLow !== 0) writer.spanId(SPAN.parentSpanId, parentHigh, parentLow);
  if (trace.tracestate !== undefined) writer.string(SPAN.traceState, trace.tracestate);
  writer.time(SPAN.startTime, activity.start + trace.wallOffset);
  writer.time(SPAN.endTime, activity.end + trace.wallOffset);
  const remote = activity.depth === 0 && trace.remoteParent !== undefined ? IS_REMOTE : 0;
  writer.fixed32(SPAN.flags, SAMPLED_FLAG | (trace.flags & RANDOM_FLAG) | HAS_IS_REMOTE | remote);
}

/**
 * Returns a function that encodes an activity that has ended as a Span. Each is written the quick
 * way, and written again only if it may be past a limit.
 */
export function spanWriter(
  limits: SpanLimits,
): (writer: ProtobufWriter, activity: Activity) => void {
  const isTight = Math.min(limits.count, limits.eventAttributes) < MAX_ROUTINE_ATTRIBUTES;
  const safeBytes = isTight ? 0 : (limits.valueLength ?? 2 ** 30 - 1);
  return (writer, activity) => {
    const { trace, detail } = activity;
    const start = writer.begin(ITEM, SPAN_LENGTH_BYTES);
    writeHead(writer, activity);
    const from = writer.position;
    writer.raw(siteBytes(activity));
    if (trace.requestId !== undefined) requestId.write(writer, trace.requestId);
    detail?.varyingAttributes(new AttributeWriter(writer), activity);
    const isWhole = isRoutine(activity) || writeNotes(writer, activity, limits);
    if (!isWhole || writer.position - from > safeBytes) {
      writer.position = from;
      writeLimitedContent(writer, toSpan(activity), limits);
    }
    writer.end(start, SPAN_LENGTH_BYTES);
  };
}
