import { closeSync, mkdirSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { withProject } from '../../rig/project.js';
import { accept, withReceiver } from '../../rig/receiver.js';
import { countDelivered, shortfalls } from './delivery.js';

const SERVER = new URL('server.js', import.meta.url);

/**
 * Runs `use(server, listenOptions)` with a variant's server, which `start` starts as `withChild`
 * does. To its figures it adds what was `delivered`, and the `problems` of that for `total` requests.
 */
export function withServer({ node, framework, waitMs, variant }, { total, start, inTurn }, use) {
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
      const stdout = variant.printsLines ? openSync(join(cwd, logFile), 'a') : undefined;
      const listenOptions = { framework, tracerName: variant.tracer, waitMs, endpoint, logFile };
      // The server is killed before the count, so nothing arrives that the window did not pay for.
      const figures = await start(SERVER, { node, cwd, stdout }, (server) =>
        use(server, listenOptions),
      ).finally(() => stdout && closeSync(stdout));
      const delivered = await inTurn(() => countDelivered(received, join(cwd, 'logs')));
      return { ...figures, delivered, problems: shortfalls(delivered, variant.due(total)) };
    }),
  );
}
