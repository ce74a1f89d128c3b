// The measured process: one framework, one tracer.
import { confineTo } from '../../rig/confine.js';
import { markInstructions } from '../../rig/instruction-mark.js';
import { memoryLoad } from '../../rig/memory-load.js';
import { serve } from '../../rig/serve.js';
import { closeWindow, openWindow } from '../../rig/window.js';
import { frameworks } from './frameworks.js';
import { orderController } from '../../rig/workload.js';

let tracer;
let server;
let send;

serve({
  async listen({ framework, tracerName, waitMs, endpoint, logFile }) {
    confineTo(endpoint);
    const { start } = await import(`./tracers/${tracerName}.js`);
    tracer = await start({ endpoint, logFile });
    server = await frameworks[framework](tracer, orderController(tracer.timed, waitMs));
    return server.address().port;
  },
  connectInMemory: (options) => void (send = memoryLoad(server, options)),
  send: (amount) => send(amount),
  markInstructions,
  flush: async () => void (await tracer.flush()),
  openWindow,
  closeWindow: () => closeWindow(tracer.flush),
});
