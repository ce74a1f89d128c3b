import type { ActivityKind } from './record.js';

/** The value of a span's attribute. */
export type AttributeValue = string | number | boolean;

/** Attributes, named after OpenTelemetry's semantic conventions. */
export interface Attributes {
  readonly [name: string]: AttributeValue;
}

/** Takes a span's attributes one by one, so that an encoder needs no object of them. */
export interface AttributeSink {
  attribute(key: string, value: AttributeValue): void;
}

/** Something that happened during a span: `awaiting`, `resuming` or `exception`. */
export interface SpanEvent {
  readonly name: string;
  /** Milliseconds since the epoch, with a fraction. */
  readonly time: number;
  readonly attributes: Attributes;
}

/** An activity that has ended. Like a record, it is bounded, redacted and safe to keep. */
export interface Span {
  readonly name: string;
  readonly kind: ActivityKind;
  readonly traceId: string;
  readonly spanId: string;
  readonly parentSpanId: string | undefined;
  readonly requestId: string | undefined;
  /** Milliseconds since the epoch, with a fraction. */
  readonly startTime: number;
  readonly durationMs: number;
  readonly status: 'unset' | 'error';
  readonly statusMessage: string | undefined;
  readonly attributes: Attributes;
  readonly events: readonly SpanEvent[];
  /** Events beyond the limit for one span. */
  readonly droppedEvents: number;
}
