import { once } from 'node:events';
import { createServer } from 'node:http';

/** The answer of a healthy OTLP collector or Datadog agent. */
export function accept(request, response) {
  const isOtlp = request.url.startsWith('/v1/');
  response.setHeader('content-type', isOtlp ? 'application/x-protobuf' : 'application/json');
  response.end(isOtlp ? '' : '{"rate_by_service":{}}');
}

/** Runs `use(receiver)` with a loopback server that calls `handle(request, response, chunks)`. */
export async function withReceiver(handle, use) {
  const server = createServer({ keepAliveTimeout: 60_000 }, (request, response) => {
    const chunks = [];
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => handle(request, response, chunks));
  });
  const listen = (port) => once(server.listen(port, '127.0.0.1'), 'listening');
  const stop = () => {
    server.close();
    server.closeAllConnections();
  };
  await listen(0);
  const { port } = server.address();
  try {
    return await use({ endpoint: `http://127.0.0.1:${port}`, stop, resume: () => listen(port) });
  } finally {
    stop();
  }
}
