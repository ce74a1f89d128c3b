// The process under test. It runs with --expose-gc.
import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import express from 'express';
import Fastify from 'fastify';
import { plugin } from '../../dist/esm/fastify.js';
import {
  configure,
  diagnostics,
  errorMiddleware,
  flush,
  middleware,
} from '../../dist/esm/index.js';
import { cpuMicros } from '../rig/figures.js';
import { serve } from '../rig/serve.js';
import { routes } from './routes.js';

/** Idle connections stay, so that no request races with their closing. */
const KEEP_ALIVE_MS = 600_000;
const address = { port: 0, host: '127.0.0.1', backlog: 4096 };
const begun = Object.fromEntries(Object.keys(routes).map((name) => [name, 0]));

async function answer(name, { params }, response) {
  begun[name]++;
  return { result: await routes[name](Number(params.size), response) };
}

serve({
  async fastify(extraRoutes = 0) {
    const app = Fastify({ keepAliveTimeout: KEEP_ALIVE_MS });
    await app.register(plugin);
    for (const name in routes)
      app.get(`/${name}/:size`, (request, { raw }) => answer(name, request, raw));
    for (let i = 0; i < extraRoutes; i++) app.get(`/route/${i}`, async () => i);
    await app.listen(address);
    return app.server.address().port;
  },

  async express() {
    const app = express().use(middleware);
    for (const name in routes) {
      app.get(`/${name}/:size`, async (request, response) => {
        response.json(await answer(name, request, response));
      });
    }
    app.use(errorMiddleware, (_error, _request, response, _next) => response.sendStatus(500));
    const server = app.listen(address);
    server.keepAliveTimeout = KEEP_ALIVE_MS;
    await once(server, 'listening');
    return server.address().port;
  },

  /** The heap and the buffers outside it, after collection. */
  async liveBytes() {
    // Buffers are freed a turn after the collection that finds them dead.
    for (let pass = 0; pass < 3; pass++) await nextTurn(globalThis.gc());
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  },

  async cpuAfterFlush() {
    await flush(60_000);
    return cpuMicros();
  },

  begun: () => begun,
  flush: () => flush(60_000),
  flushWithin: (ms) => flush(ms),
  diagnostics,

  configure(variables, options) {
    Object.assign(process.env, variables);
    configure(options);
  },
});
