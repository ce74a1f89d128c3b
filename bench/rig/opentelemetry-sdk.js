import { requirePeer } from './peers.js';

/** More than any run makes, where the default of 2,048 would drop spans under load. */
const MAX_QUEUED_SPANS = 10_000_000;

/** Starts OpenTelemetry's SDK with traces alone, and returns a tracer and a flush. */
export function startSdk(endpoint, instrumentation) {
  const { NodeSDK } = requirePeer('@opentelemetry/sdk-node');
  const { BatchSpanProcessor } = requirePeer('@opentelemetry/sdk-trace');
  const { OTLPTraceExporter } = requirePeer('@opentelemetry/exporter-trace-otlp-proto');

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
    instrumentations: [instrumentation],
  }).start();

  return {
    tracer: requirePeer('@opentelemetry/api').trace.getTracer('orders'),
    async flush() {
      await processor.forceFlush();
      await exporter.forceFlush();
    },
  };
}
