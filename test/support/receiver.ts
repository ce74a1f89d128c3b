import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { StrictStore } from './strict-store.js';

/**
 * A strict OTLP/HTTP receiver on loopback, for one test, which fails if anything is left in
 * `refusals`. While `misbehave` is set it answers the requests, and they count as received only if
 * it returns true.
 */
export async function receiver({ tls = undefined } = {}) {
  const store = new StrictStore();
  const state = {
    spans: [],
    logs: [],
    metrics: [],
    requests: [],
    refusals: [],
    misbehave: undefined,
  };
  const lists = { traces: state.spans, logs: state.logs, metrics: state.metrics };

  const handle = async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (body === undefined) return;
    const { url, headers } = request;
    state.requests.push({ url, headers, bytes: body.length, time: Date.now() });
    if (state.misbehave && state.misbehave(request, response, body) !== true) return;
    try {
      const signal = /traces|logs|metrics/.exec(url)[0];
      for (const item of store.take(signal, headers, body)) lists[signal].push(item);
      if (!response.writableEnded) response.end();
    } catch ({ status = 400, message }) {
      state.refusals.push(message);
      if (!response.headersSent) response.writeHead(status).end(message);
    }
  };

  const server = tls ? https.createServer(tls, handle) : http.createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const stop = () => {
    server.close();
    server.closeAllConnections();
  };
  onTestFinished(() => {
    stop();
    expect(state.refusals, 'what a real back end would have refused').toEqual([]);
  });

  return Object.assign(state, {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}`,
    store,
    stop,
    restart: () => once(server.listen(port, '127.0.0.1'), 'listening'),
  });
}
