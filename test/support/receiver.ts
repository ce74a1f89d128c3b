import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { onTestFinished } from 'vitest';
import { decodeExport } from './otlp-decoder.js';

/**
 * An OTLP/HTTP receiver on loopback, for one test. While `misbehave` is set it answers the
 * requests, and they count as received only if it returns true.
 */
export async function receiver({ tls = undefined } = {}) {
  const state = { spans: [], logs: [], metrics: [], requests: [], misbehave: undefined };
  const lists = { traces: state.spans, logs: state.logs, metrics: state.metrics };

  const handle = async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (body === undefined) return;
    state.requests.push({ url: request.url, headers: request.headers, time: Date.now() });
    if (state.misbehave && state.misbehave(request, response) !== true) return;
    const signal = /traces|logs|metrics/.exec(request.url)[0];
    const bytes = request.headers['content-encoding'] === 'gzip' ? gunzipSync(body) : body;
    for (const item of decodeExport(signal, bytes)) lists[signal].push(item);
    if (!response.writableEnded) response.end();
  };

  const server = tls ? https.createServer(tls, handle) : http.createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const stop = () => {
    server.close();
    server.closeAllConnections();
  };
  onTestFinished(stop);

  return Object.assign(state, {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}`,
    stop,
    restart: () => once(server.listen(port, '127.0.0.1'), 'listening'),
  });
}
