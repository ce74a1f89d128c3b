import { setTimeout as pause } from 'node:timers/promises';
import { withChild } from '../rig/child.js';
import { withProject } from '../rig/project.js';
import { withReceiver } from '../rig/receiver.js';

const SERVER = new URL('server.js', import.meta.url);
const POLL_MS = 25;

/** Runs `use(server, receiver)` with a fresh server that exports to a receiver run by `handle`. */
export function withServer({ node, handle, settings, otlp }, use) {
  return withReceiver(handle, (receiver) => {
    const exporter = { type: 'otlp', endpoint: receiver.endpoint, ...otlp };
    const config = { ...settings, exporters: [exporter, ...(settings.exporters ?? [])] };
    return withProject(config, (cwd) =>
      withChild(SERVER, { node, cwd, execArgv: ['--expose-gc'] }, (server) =>
        use(server, receiver),
      ),
    );
  });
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
