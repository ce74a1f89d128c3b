import { requirePeer } from '../../../rig/peers.js';
import { runnerFor } from './around.js';

/** More than any run makes, where the default of 2,048 would drop spans under load. */
const MAX_QUEUED_SPANS = 10_000_000;

export function start({ endpoint }) {
  const { NodeSDK } = requirePeer('@opentelemetry/sdk-node');
  const { BatchSpanProcessor } = requirePeer('@opentelemetry/sdk-trace');
  const { OTLPTraceExporter } = requirePeer('@opentelemetry/exporter-trace-otlp-proto');
  const { HttpInstrumentation } = requirePeer('@opentelemetry/instrumentation-http');
  const { SpanStatusCode, trace } = requirePeer('@opentelemetry/api');

  // A flush sends all its batches at once, and the exporter drops those past this limit.
  const exporter = new OTLPTraceExporter({
    url: `${endpoint}/v1/traces`,
    concurrencyLimit: 10_000,
  });
  const processor = new BatchSpanProcessor({ exporter, maxQueueSize: MAX_QUEUED_SPANS });
  new NodeSDK({
    serviceName: 'orders',
    autoDetectResources: false,
    spanProcessors: [processor],
    metricReaders: [],
    logRecordProcessors: [],
    instrumentations: [new HttpInstrumentation({ disableOutgoingRequestInstrumentation: true })],
  }).start();

  const tracer = trace.getTracer('orders');
  const succeeded = (span) => span.end();
  const failed = (span, error) => {
    span.recordException(error);
    span.setStatus({ code: SpanStatusCode.ERROR }).end();
  };
  return {
    timed(name, fn) {
      const run = runnerFor(fn, succeeded, failed);
      return (...args) => tracer.startActiveSpan(name, (span) => run(span, args));
    },
    async flush() {
      await processor.forceFlush();
      await exporter.forceFlush();
    },
  };
}
