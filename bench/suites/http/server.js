// The measured process: one framework, one tracer.
import { confineTo } from '../../rig/confine.js';
import { serve } from '../../rig/serve.js';
import { closeWindow, openWindow } from '../../rig/window.js';
import { frameworks } from './frameworks.js';
import { orderController } from '../../rig/workload.js';

let tracer;

serve({
  async listen({ framework, tracerName, waitMs, endpoint, logFile }) {
    confineTo(endpoint);
    const { start } = await import(`./tracers/${tracerName}.js`);
    tracer = await start({ endpoint, logFile });
    return frameworks[framework](tracer, orderController(tracer.timed, waitMs));
  },
  flush: async () => void (await tracer.flush()),
  openWindow,
  closeWindow: () => closeWindow(tracer.flush),
});
