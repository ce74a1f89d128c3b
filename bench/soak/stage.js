import { setTimeout as pause } from 'node:timers/promises';
import { withChild } from '../rig/child.js';
import { withProject } from '../rig/project.js';
import { withReceiver } from '../rig/receiver.js';
import { check } from './check.js';
import { Collector } from './strict.js';

const SERVER = new URL('server.js', import.meta.url);
const POLL_MS = 25;

/** Runs `use(server, receiver)` with a fresh server that exports to a strict `collector`. */
export async function withServer({ node, collector = new Collector(), settings, otlp }, use) {
  await withReceiver(collector.handle, (receiver) => {
    const exporter = { type: 'otlp', endpoint: receiver.endpoint, ...otlp };
    const config = { ...settings, exporters: [exporter, ...(settings.exporters ?? [])] };
    return withProject(config, (cwd) =>
      withChild(SERVER, { node, cwd, execArgv: ['--expose-gc'] }, (server) =>
        use(server, receiver),
      ),
    );
  });
  const { refusals } = collector;
  check(refusals.length === 0, 'A strict back end takes it', refusals[0] ?? 'nothing refused');
}

/** Whether `condition` came true within `ms`. */
export async function eventually(condition, ms = 20_000) {
  const deadline = performance.now() + ms;
  while (!(await condition())) {
    if (performance.now() > deadline) return false;
    await pause(POLL_MS);
  }
  return true;
}

/** The counts of the otlp exporter. */
export async function countsOf(server) {
  return (await server.ask('diagnostics')).exporters[0];
}
