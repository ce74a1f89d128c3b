// The measured process: one framework, one tracer.
import { confineTo } from '../../rig/confine.js';
import { cpuMicros } from '../../rig/figures.js';
import { serve } from '../../rig/serve.js';
import { frameworks } from './frameworks.js';
import { orderController } from '../../rig/workload.js';

const RSS_INTERVAL_MS = 100;
const PROFILE_INTERVAL_MICROS = 200;

let tracer;
let profiler;
let cpuAtStart;
let peakRss = 0;

function sampleRss() {
  peakRss = Math.max(peakRss, process.memoryUsage.rss());
}

async function startProfiler() {
  const { Session } = await import('node:inspector/promises');
  profiler = new Session();
  profiler.connect();
  await profiler.post('Profiler.enable');
  await profiler.post('Profiler.setSamplingInterval', { interval: PROFILE_INTERVAL_MICROS });
  await profiler.post('Profiler.start');
}

serve({
  async listen({ framework, tracerName, waitMs, endpoint, logFile }) {
    confineTo(endpoint);
    const { start } = await import(`./tracers/${tracerName}.js`);
    tracer = await start({ endpoint, logFile });
    return frameworks[framework](tracer, orderController(tracer.timed, waitMs));
  },

  flush: async () => void (await tracer.flush()),

  async openWindow(withProfile) {
    if (withProfile) await startProfiler();
    setInterval(sampleRss, RSS_INTERVAL_MS);
    cpuAtStart = cpuMicros();
  },

  async closeWindow() {
    sampleRss();
    await tracer.flush();
    const cpu = cpuMicros() - cpuAtStart;
    return { cpu, peakRss, ...(await profiler?.post('Profiler.stop')) };
  },
});
