import type { Span, SpanEvent } from '../../activity/span.js';
import { isOurAttribute } from '../../format/span-content.js';
import type { SpanLimits } from '../../profiles/otlp-limits.js';
import { writeAttribute } from './attributes.js';
import { limited, type Entry } from './limits.js';
import type { ProtobufWriter } from './protobuf-writer.js';
import { SPAN, SPAN_KINDS, writeEvent, writeFailure } from './span-fields.js';

/** A limit leaves out the application's properties first, and then the arguments. */
function rank([key]: Entry): number {
  if (key.startsWith('overtime.args.')) return 1;
  return isOurAttribute(key) ? 0 : 2;
}

/** The exception is the last event, and the last to be left out. */
function keptEvents(events: readonly SpanEvent[], count: number): readonly SpanEvent[] {
  const last = events.at(-1);
  if (events.length <= count || count === 0 || last?.name !== 'exception')
    return events.slice(0, count);
  return [...events.slice(0, count - 1), last];
}

/** Encodes all of a Span but its ids and times, within `limits`, and counts what it leaves out. */
export function writeLimitedContent(writer: ProtobufWriter, span: Span, limits: SpanLimits): void {
  writer.string(SPAN.name, span.name);
  writer.uint(SPAN.kind, SPAN_KINDS[span.kind]);
  const all = Object.entries(span.attributes).toSorted((a, b) => rank(a) - rank(b));
  const kept = limited(all, limits);
  for (const [key, value] of kept) writeAttribute(writer, SPAN.attributes, key, value);
  if (kept.length < all.length) writer.uint(SPAN.droppedAttributes, all.length - kept.length);
  const events = keptEvents(span.events, limits.events);
  for (const event of events) {
    const entries = Object.entries(event.attributes);
    const attributes = limited(entries, { ...limits, count: limits.eventAttributes });
    writeEvent(writer, event, attributes, entries.length - attributes.length);
  }
  const droppedEvents = span.droppedEvents + span.events.length - events.length;
  if (droppedEvents > 0) writer.uint(SPAN.droppedEvents, droppedEvents);
  if (span.status === 'error') writeFailure(writer, span.statusMessage);
}
