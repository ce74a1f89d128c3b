import { withChild } from '../../rig/child.js';
import { median } from '../../rig/figures.js';
import { load } from '../../rig/load.js';
import { PATH } from '../../rig/workload.js';
import { withServer } from './with-server.js';

/** Connecting, closing and flushing must be warm too, or they undo optimisations in the window. */
const WARM_UP_STRETCHES = 4;

/** A shared machine changes speed within seconds, so the variants take turns at this many requests. */
const SLICE = 4000;

async function drive(server, listenOptions, { warmUp, requests, connections, profile }, inTurn) {
  let port;
  const send = (amount) => load({ port, path: PATH, amount, connections });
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
export function measure(subject, options, inTurn) {
  const total = options.warmUp + options.requests;
  const use = (server, listenOptions) => drive(server, listenOptions, options, inTurn);
  return withServer(subject, { total, start: withChild, inTurn }, use);
}
