import { startSdk } from '../../rig/opentelemetry-sdk.js';
import { requirePeer } from '../../rig/peers.js';

export const QUERIES_A_JOB = 20;

function openTelemetry(ignoreConnectSpans) {
  return (endpoint) => {
    const { PgInstrumentation } = requirePeer('@opentelemetry/instrumentation-pg');
    const instrumentation = new PgInstrumentation({ ignoreConnectSpans, requireParentSpan: true });
    const { tracer, flush } = startSdk(endpoint, instrumentation);
    const inRoot = (job) => tracer.startActiveSpan('job', (span) => job().then(() => span.end()));
    return { inRoot, flush };
  };
}

/** `spans` is what must arrive for each job. `config` makes our config file. */
export const variants = {
  bare: { label: 'Bare', spans: 0, start: () => ({ inRoot: (job) => job(), flush() {} }) },
  otlp: {
    label: 'overtime-apm, every span',
    spans: QUERIES_A_JOB + 1,
    config: (endpoint) => ({
      service: 'orders',
      level: 'warn',
      exporters: [{ type: 'otlp', endpoint }],
    }),
    async start() {
      const { flush, withActivity } = await import('../../../dist/esm/index.js');
      return { inRoot: (job) => withActivity('job', job), flush: () => flush(60_000) };
    },
  },
  otel: {
    label: 'OpenTelemetry SDK, a span a query',
    spans: QUERIES_A_JOB + 1,
    start: openTelemetry(true),
  },
  'otel-pool': {
    label: "OpenTelemetry SDK, with the pool's spans too",
    spans: 2 * QUERIES_A_JOB + 1,
    start: openTelemetry(false),
  },
};
