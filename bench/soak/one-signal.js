import { load } from '../rig/load.js';
import { withReceiver } from '../rig/receiver.js';
import { SPANS } from '../rig/workload.js';
import { check } from './check.js';
import { faults } from './faults.js';
import { countsOf, eventually, withServer } from './stage.js';
import { Collector } from './strict.js';

const SIGNALS = ['traces', 'logs', 'metrics'];
const QUEUE = '2MB';
const ROUND = 500;
const MAX_ROUNDS = 40;
/** Enough series for the metrics alone to fill the queue. */
const ROUTES = 400;

const sum = (counts) => Object.values(counts).reduce((a, b) => a + b);

async function run({ fault, only, collector, witness, own }, server) {
  const routes = only === 'metrics' ? ROUTES : 0;
  const port = await server.ask('fastify', routes);
  let orders = 0;
  // Each round also ends an interval of the metrics.
  const round = async () => {
    await load({ port, path: '/orders/1234', amount: ROUND, connections: 32 });
    await server.ask('flushWithin', 0);
    orders += ROUND;
  };
  const drained = () =>
    eventually(async () => {
      const { exporters } = await server.ask('diagnostics');
      return exporters.every(({ pending }) => pending === 0);
    }, 60_000);
  for (let i = 0; i < routes; i++)
    await (await fetch(`http://127.0.0.1:${port}/route/${i}`)).text();

  if (fault.answer) collector.fault = { ...fault, only };
  else own.stop();
  while ((await countsOf(server)).dropped === 0 && orders < MAX_ROUNDS * ROUND) await round();
  // The healthy signals must now find room in a queue that is full.
  await round();
  await round();
  collector.fault = undefined;
  if (!fault.answer) await own.resume();
  await drained();
  await round();
  await drained();

  const { dropped, pending } = await countsOf(server);
  const { delivered, store } = collector;
  const made = {
    traces: orders * SPANS + routes,
    logs: orders + routes,
    metrics: witness.delivered.metrics,
  };
  const healthy = SIGNALS.filter((signal) => signal !== only);
  check(
    dropped > 0 && pending === 0 && sum(made) === sum(delivered) + dropped,
    `The ${only} that are lost are counted`,
    `${made[only]} made = ${delivered[only]} delivered + ${dropped} dropped`,
  );
  check(
    healthy.every((signal) => delivered[signal] === made[signal]),
    'The other signals lose nothing',
    healthy.map((signal) => `${delivered[signal]} of ${made[signal]} ${signal}`).join(', '),
  );
  const [refused] = witness.refusals;
  check(refused === undefined, 'The witness takes every point', refused ?? 'nothing refused');
  const counted = store.total('http.server.request.duration');
  check(counted === made.logs, 'The metrics count every request', `${counted} of ${made.logs}`);
}

/** The failing signal has a port of its own. A second exporter shows which points were made. */
function runCase(node, fault, only) {
  const [collector, witness] = [new Collector({ keepsIds: true }), new Collector()];
  return withReceiver(collector.handle, (own) =>
    withReceiver(witness.handle, (second) => {
      const otlp = { type: 'otlp', maxQueueSize: QUEUE, timeout: '5s' };
      const settings = { level: 'info', statistics: { interval: '24h' } };
      return withServer({ node, collector, settings }, async (server, shared) => {
        const endpoints = Object.fromEntries(
          SIGNALS.map((signal) => [
            `OTEL_EXPORTER_OTLP_${signal.toUpperCase()}_ENDPOINT`,
            `${(signal === only ? own : shared).endpoint}/v1/${signal}`,
          ]),
        );
        // An endpoint that is given in code wins over the variables.
        const exporters = [otlp, { type: 'otlp', endpoint: second.endpoint, signals: ['metrics'] }];
        await server.ask('configure', endpoints, { exporters });
        await run({ fault, only, collector, witness, own }, server);
      });
    }),
  );
}

/** For each fault and each signal: that one fails until the queue is full, and then recovers. */
export const oneSignalCases = Object.fromEntries(
  Object.entries(faults).flatMap(([name, fault]) =>
    SIGNALS.map((only) => [`collector:${name}:${only}`, ({ node }) => runCase(node, fault, only)]),
  ),
);
