import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { withChild } from '../rig/child.js';
import { load } from '../rig/load.js';
import { withProject } from '../rig/project.js';
import { accept, withReceiver } from '../rig/receiver.js';
import { countDelivered, shortfalls } from './delivery.js';

const SERVER = new URL('server.js', import.meta.url);
/** Connecting, closing and flushing must be warm too, or they undo optimisations in the window. */
const WARM_UP_STRETCHES = 4;

async function drive(server, listenOptions, { warmUp, requests, connections, profile }) {
  const port = await server.ask('listen', listenOptions);
  const send = (amount) => load({ port, path: '/orders/1234', amount, connections });
  for (let stretch = 0; stretch < WARM_UP_STRETCHES; stretch++) {
    await send(Math.floor((warmUp + stretch) / WARM_UP_STRETCHES));
    await server.ask('flush');
  }
  await server.ask('openWindow', profile);
  const traffic = await send(requests);
  const { cpu, ...window } = await server.ask('closeWindow');
  return { cpuMicros: cpu / requests, ...window, ...traffic, output: server.output() };
}

/** One variant in a fresh server: a warm-up, the measured window, then a count of what arrived. */
export function measure({ node, framework, waitMs, variant }, options) {
  // Bodies are only kept during the window, and read after it.
  const received = [];
  const keep = (request, response, chunks) => {
    received.push({ url: request.url, chunks });
    accept(request, response);
  };
  const logFile = join('logs', 'orders.jsonl');

  return withReceiver(keep, ({ endpoint }) =>
    withProject(variant.config?.({ endpoint, logFile }), async (cwd) => {
      mkdirSync(join(cwd, 'logs'));
      const listenOptions = { framework, tracerName: variant.tracer, waitMs, endpoint, logFile };
      // The server is killed before the count, so nothing arrives that the window did not pay for.
      const figures = await withChild(SERVER, { node, cwd }, (server) =>
        drive(server, listenOptions, options),
      );
      const delivered = countDelivered(received, join(cwd, 'logs'));
      const due = variant.due(options.warmUp + options.requests);
      return { ...figures, delivered, problems: shortfalls(delivered, due) };
    }),
  );
}
