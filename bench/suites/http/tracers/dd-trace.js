import { requirePeer } from '../../../rig/peers.js';

/** All on by default. Each either calls out or does work that the other variants do not. */
const SWITCHED_OFF = [
  'DD_INSTRUMENTATION_TELEMETRY_ENABLED',
  'DD_REMOTE_CONFIGURATION_ENABLED',
  'DD_CRASHTRACKING_ENABLED',
  'DD_FEATURE_FLAGS_ENABLED',
  'DD_API_SECURITY_ENABLED',
  'DD_CODE_ORIGIN_FOR_SPANS_ENABLED',
  'DD_TRACE_GIT_METADATA_ENABLED',
  'DD_TRACE_STARTUP_LOGS',
  'DD_LOGS_INJECTION',
];

export function start({ endpoint }) {
  for (const name of SWITCHED_OFF) process.env[name] = 'false';
  // As with the OpenTelemetry SDK, only `node:http` is instrumented: six spans a request.
  process.env.DD_TRACE_DISABLED_INSTRUMENTATIONS =
    'express,router,fastify,find-my-way,body-parser,pino,net,dns,fs';

  const tracer = requirePeer('dd-trace').init({ service: 'orders', url: endpoint, plugins: false });
  tracer.use('http', { client: false });
  return {
    timed:
      (name, fn) =>
      (...args) =>
        tracer.trace(name, () => fn(...args)),
    // It has no public flush.
    flush: () => new Promise((resolve) => tracer._tracer._exporter.flush(resolve)),
  };
}
