import { startSdk } from '../../../rig/opentelemetry-sdk.js';
import { requirePeer } from '../../../rig/peers.js';
import { runnerFor } from './around.js';

export function start({ endpoint }) {
  const { HttpInstrumentation } = requirePeer('@opentelemetry/instrumentation-http');
  const { SpanStatusCode } = requirePeer('@opentelemetry/api');
  const { tracer, flush } = startSdk(
    endpoint,
    new HttpInstrumentation({ disableOutgoingRequestInstrumentation: true }),
  );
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
    flush,
  };
}
