import { randomBytes, randomUUID } from 'node:crypto';
import type { LogRecord } from '../../activity/record.js';
import type { Span } from '../../activity/span.js';
import { SIGNALS, type OtlpSettings, type Signal } from '../../profiles/otlp-environment.js';
import { ITEM, envelopeFor } from './envelope.js';
import { writeLimitedContent } from './limited-span.js';
import { logWriter } from './logs.js';
import { noDurations, writeMetric } from './metric-points.js';
import { encoded, type ProtobufWriter } from './protobuf-writer.js';
import { resourceOf } from './resource.js';
import type { Delivery } from './response.js';
import { SPAN } from './span-fields.js';
import { Transport } from './transport.js';

/** The name and an attribute of the span and of the metric, and the source of the log record. */
export const MARK = 'overtime.check';

/** What came of one signal's trial. */
export interface Trial {
  readonly signal: Signal;
  readonly address: string;
  readonly proxy: string | undefined;
  readonly delivery: Delivery;
}

export function newTraceId(): string {
  return randomBytes(16).toString('hex');
}

function writeSpan(writer: ProtobufWriter, span: Span, { limits }: OtlpSettings): void {
  const start = writer.begin(ITEM);
  writer.hex(SPAN.traceId, span.traceId);
  writer.hex(SPAN.spanId, span.spanId);
  writer.time(SPAN.startTime, span.startTime);
  writer.time(SPAN.endTime, span.startTime + span.durationMs);
  writeLimitedContent(writer, span, limits.span);
  writer.end(start);
}

/** A histogram, as the application's are: some back ends take those in one temporality only. */
function writeHistogram(writer: ProtobufWriter, time: number, { temporality }: OtlpSettings): void {
  const durations = { ...noDurations('task'), minMs: 0 };
  durations.bounded[0] = 1;
  writeMetric(writer, {
    instrument: { name: MARK, unit: 's', description: 'Sent by "overtime check --send".' },
    temporality,
    time,
    points: [{ labels: { [MARK]: true }, startTime: time - 1000, count: 1, durations }],
  });
}

/** Sends one marked span, log record and metric, once each, as the exporter would. */
export function probe(settings: OtlpSettings, service: string, traceId: string): Promise<Trial[]> {
  // The service may be running, and its metrics must keep their one writer.
  const resource = resourceOf(service, {
    ...settings.resource,
    'service.instance.id': randomUUID(),
  });
  const [time, spanId, marked] = [Date.now(), randomBytes(8).toString('hex'), { [MARK]: true }];
  const span: Span = {
    ...{ name: MARK, kind: 'task', traceId, spanId, startTime: time - 1, durationMs: 1 },
    ...{ attributes: marked, status: 'unset', statusMessage: undefined },
    ...{ parentSpanId: undefined, requestId: undefined, events: [], droppedEvents: 0 },
  };
  const record: LogRecord = {
    ...{ time, level: 'info', service, pid: process.pid, kind: 'message', source: MARK, depth: 0 },
    ...{ message: 'Sent by "overtime check --send".', traceId, spanId },
  };
  const writers: Record<Signal, (writer: ProtobufWriter) => void> = {
    traces: (writer) => writeSpan(writer, span, settings),
    logs: (writer) => logWriter(settings.limits.log, resource)(writer, record),
    metrics: (writer) => writeHistogram(writer, time, settings),
  };
  const trials = SIGNALS.filter((signal) => settings.targets[signal]).map(async (signal) => {
    const transport = new Transport(settings.targets[signal]!);
    const items = encoded(writers[signal]);
    const delivery = await transport.send([envelopeFor(resource)(items.length), items]);
    transport.close();
    return { signal, address: transport.address, proxy: transport.proxy, delivery };
  });
  return Promise.all(trials);
}
