// The measured window of a child process: its CPU, its peak memory and, on request, its profile.
const RSS_INTERVAL_MS = 100;
const PROFILE_INTERVAL_MICROS = 200;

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

export async function openWindow(withProfile) {
  if (withProfile) await startProfiler();
  setInterval(sampleRss, RSS_INTERVAL_MS);
  cpuAtStart = process.cpuUsage();
}

/** The tracer's last flush is paid for inside the window. */
export async function closeWindow(flush) {
  sampleRss();
  await flush();
  const { user, system } = process.cpuUsage(cpuAtStart);
  return { cpu: user + system, user, peakRss, ...(await profiler?.post('Profiler.stop')) };
}
