import { Agent, get } from 'node:http';
import { median } from '../rig/figures.js';
import { interleave } from '../rig/rounds.js';
import { check } from './check.js';
import { withServer } from './stage.js';

const ROUNDS = 3;
const CONNECTIONS = 16;
/**
 * What a tenfold step may multiply the cost by. The first is the promise, with a fifth for noise.
 * The second looks for quadratic work, and allows for the collection of a much larger live heap.
 */
const MAX_GROWTH = [12, 20];

// Every record and every span is formatted and exported, so every path is in the cost.
const settings = {
  level: 'debug',
  profiles: { Strict: { executionTimeThreshold: 3 } },
  exporters: [{ type: 'file', path: 'logs/orders.jsonl', maxFiles: 2 }],
};
const otlp = { maxQueueSize: '256MB' };

const oneRequest = (route) => (request, size) => request(`/${route}/${size}`);
const allAtOnce = (route) => (request, size) =>
  Promise.all(Array.from({ length: size }, () => request(`/${route}/${size}`)));

function everyRoute(request, size) {
  let next = 0;
  const work = async () => {
    while (next < size) await request(`/route/${next++}`);
  };
  return Promise.all(Array.from({ length: CONNECTIONS }, work));
}

/**
 * `work(request, size)` is what is priced. It is repeated to the same total at every size, unless
 * `repeats` says how often.
 */
const directions = {
  concurrent: { usual: 20, work: allAtOnce('concurrent') },
  'concurrent-overtime': { usual: 20, work: allAtOnce('concurrent-overtime') },
  calls: { usual: 100, work: oneRequest('calls') },
  'parallel-calls': { usual: 100, work: oneRequest('parallel-calls') },
  depth: { usual: 50, work: oneRequest('depth') },
  argument: { usual: 100, work: oneRequest('argument'), repeats: 100 },
  routes: { usual: 40, work: everyRoute, extraRoutes: 4000 },
  sites: { usual: 100, work: oneRequest('sites') },
};

function requester(port, agent) {
  return (path) =>
    new Promise((resolve, reject) => {
      get({ host: '127.0.0.1', port, path, agent, timeout: 60_000 }, (response) => {
        if (response.statusCode === 200) response.resume().on('end', resolve);
        else reject(new Error(`${path} was answered with ${response.statusCode}.`));
      })
        .on('timeout', () => reject(new Error(`${path} was not answered.`)))
        .on('error', reject);
    });
}

async function run({ usual, work, repeats, extraRoutes }, server, agent) {
  const request = requester(await server.ask('fastify', extraRoutes ?? 0), agent);
  const sizes = [usual, usual * 10, usual * 100];
  const cpuFor = async (size) => {
    const count = repeats ?? sizes.at(-1) / size;
    const start = await server.ask('cpuAfterFlush');
    for (let done = 0; done < count; done++) await work(request, size);
    return ((await server.ask('cpuAfterFlush')) - start) / count / 1000;
  };
  for (const size of sizes) await cpuFor(size);
  const costs = await interleave(sizes, ROUNDS, cpuFor);

  for (const [step, limit] of MAX_GROWTH.entries()) {
    const size = sizes[step];
    const [small, large] = [median(costs[size]), median(costs[size * 10])];
    check(
      large / small <= limit,
      `From ${size} to ${size * 10}, CPU grows at most ${limit} times`,
      `${(large / small).toFixed(1)} times, ${small.toFixed(2)} ms to ${large.toFixed(2)} ms`,
    );
  }
  const { exporters } = await server.ask('diagnostics');
  check(
    exporters.every(({ exported, dropped }) => exported > 0 && dropped === 0),
    'Nothing was dropped to get there',
    exporters.map((each) => `${each.name} ${each.exported}, ${each.dropped} dropped`).join('; '),
  );
}

/** For each direction: the cost at the usual size, at ten times that, and at ten times again. */
export const scaleCases = Object.fromEntries(
  Object.entries(directions).map(([name, direction]) => [
    `scale:${name}`,
    ({ node }) => {
      const agent = new Agent({ keepAlive: true, maxFreeSockets: Infinity });
      return withServer({ node, settings, otlp }, (server) =>
        run(direction, server, agent),
      ).finally(() => agent.destroy());
    },
  ]),
);
