import { withCountedChild } from '../../rig/instructions.js';
import { PATH } from '../../rig/workload.js';
import { withServer } from '../http/with-server.js';

/** Flushing must be warm too, or it undoes optimisations in the window. */
const WARM_UP_STRETCHES = 4;

/** Thousands of instructions for one request of a variant, in a fresh server, and what arrived. */
export function count(subject, { warmUp, requests, connections }) {
  const rig = { total: warmUp + requests, start: withCountedChild, inTurn: (work) => work() };
  return withServer({ ...subject, waitMs: 0 }, rig, async (server, listenOptions) => {
    const sendAndFlush = (amount) => server.ask('send', amount).then(() => server.ask('flush'));
    await server.ask('listen', listenOptions);
    await server.ask('connectInMemory', { path: PATH, connections });
    for (let stretch = 0; stretch < WARM_UP_STRETCHES; stretch++) {
      await sendAndFlush(Math.floor((warmUp + stretch) / WARM_UP_STRETCHES));
    }
    const { running, compiling, wasFullCollection } = await server.count(() =>
      sendAndFlush(requests),
    );
    return {
      thousands: running / requests / 1000,
      compiling: compiling / requests / 1000,
      wasFullCollection,
      output: server.output(),
    };
  });
}
