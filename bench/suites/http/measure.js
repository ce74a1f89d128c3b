import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { withChild } from '../../rig/child.js';
import { median } from '../../rig/figures.js';
import { load } from '../../rig/load.js';
import { withProject } from '../../rig/project.js';
import { accept, withReceiver } from '../../rig/receiver.js';
import { countDelivered, shortfalls } from './delivery.js';

const SERVER = new URL('server.js', import.meta.url);
/** Connecting, closing and flushing must be warm too, or they undo optimisations in the window. */
const WARM_UP_STRETCHES = 4;

/** A shared machine changes speed within seconds, so the variants take turns at this many requests. */
const SLICE = 4000;

async function drive(server, listenOptions, { warmUp, requests, connections, profile }, inTurn) {
  let port;
  const send = (amount) => load({ port, path: '/orders/1234', amount, connections });
  await inTurn(async () => {
    port = await server.ask('listen', listenOptions);
    for (let stretch = 0; stretch < WARM_UP_STRETCHES; stretch++) {
      await send(Math.floor((warmUp + stretch) / WARM_UP_STRETCHES));
      await server.ask('flush');
    }
  });
  await inTurn(() => server.ask('openWindow', profile));
  const slices = [];
  for (let left = requests; left > 0; left -= SLICE) {
    slices.push(await inTurn(() => send(Math.min(SLICE, left))));
  }
  const { cpu, ...window } = await inTurn(() => server.ask('closeWindow'));
  const [perSecond, p99Ms] = ['perSecond', 'p99Ms'].map((figure) =>
    median(slices.map((slice) => slice[figure])),
  );
  return { cpuMicros: cpu / requests, ...window, perSecond, p99Ms, output: server.output() };
}

/** One variant in a fresh server: a warm-up, the measured window, then a count of what arrived. */
export function measure({ node, framework, waitMs, variant }, options, inTurn) {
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
        drive(server, listenOptions, options, inTurn),
      );
      const delivered = await inTurn(() => countDelivered(received, join(cwd, 'logs')));
      const due = variant.due(options.warmUp + options.requests);
      return { ...figures, delivered, problems: shortfalls(delivered, due) };
    }),
  );
}
