import { once } from 'node:events';
import http from 'node:http';
import { onTestFinished, vi } from 'vitest';

/**
 * Configures the package in this process, for one test, with `options` and an exporter that keeps what it
 * is given. Returns the package's exports beside `records` and `spans`.
 */
export async function capture(options = {}) {
  const apm = await import('overtime-apm');
  const records = [];
  const spans = [];
  const exporter = {
    name: 'capture',
    log: (record) => records.push(record),
    span: (span) => spans.push(span),
  };
  const { installation } = globalThis[Symbol.for('overtime-apm.runtime')];
  // Calls of configure() add up, and one test's options must not reach the next.
  installation.code = { config: {}, formatters: [] };
  apm.configure({
    level: 'debug',
    ...options,
    // A pause of the machine must not turn a quick call into an overtime one.
    profiles: {
      ...options.profiles,
      Default: { executionTimeThreshold: '1m', ...options.profiles?.Default },
    },
    exporters: [exporter, ...(options.exporters ?? [])],
  });
  onTestFinished(() => apm.shutdown(1000));

  const requests = () => records.filter((each) => each.activity === 'request' && each.outcome);
  return {
    ...apm,
    records,
    spans,
    messages: () => records.map((record) => record.message),
    /** Waits until `count` requests have closed, and returns their records. */
    closed: (count = 1) =>
      vi.waitUntil(() => requests().length >= count && requests(), {
        timeout: 20_000,
        interval: 5,
      }),
  };
}

/** Serves a request listener or a Fastify app on loopback for one test, and returns its URL. */
export async function serve(app) {
  if (typeof app.ready === 'function') await app.ready();
  const server = app.server ?? http.createServer(app);
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return `http://127.0.0.1:${server.address().port}`;
}
