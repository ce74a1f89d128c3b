import { SPANS } from '../rig/workload.js';
import { MB } from '../rig/figures.js';
import { load } from '../rig/load.js';
import { check, megabytes } from './check.js';
import { faults } from './faults.js';
import { countsOf, eventually, withServer } from './stage.js';
import { Collector } from './strict.js';

const QUEUE_BYTES = 4 * MB;
/** Beside the queue: the open batches' buffers, sockets, and code compiled for the failure. */
const ALLOWANCE_BYTES = 2 * MB;
/** At level info a request makes its spans and one log. */
const ITEMS = SPANS + 1;
const REQUESTS = { warmUp: 2000, fitting: 1000, overflowing: 10_000 };

const otlp = { signals: ['traces', 'logs'], maxQueueSize: QUEUE_BYTES, timeout: '2s' };

const deliveredBy = ({ delivered }) => delivered.traces + delivered.logs;

/** Sends requests during a fault, ends the fault, and waits for the queue to drain by itself. */
async function outage({ server, receiver, collector, send }, fault, requests) {
  const before = await countsOf(server);
  const bytesBefore = await server.ask('liveBytes');
  const outputBefore = server.output().length;
  const notices = () => server.output().slice(outputBefore);
  collector.forget();
  if (fault.answer) collector.fault = fault;
  else receiver.stop();

  await send(requests);
  const wasNoticed = await eventually(async () =>
    fault.isFinal
      ? (await countsOf(server)).dropped > before.dropped
      : notices().includes('Cannot export'),
  );
  if (!wasNoticed) throw new Error(`The outage was not noticed.\n${notices()}`);
  const grown = (await server.ask('liveBytes')) - bytesBefore;

  collector.fault = undefined;
  if (!fault.answer) await receiver.resume();
  await eventually(async () => (await countsOf(server)).pending === 0);
  const { dropped, pending } = await countsOf(server);
  return {
    made: requests * ITEMS,
    delivered: deliveredBy(collector),
    repeated: collector.repeated,
    dropped: dropped - before.dropped,
    pending,
    grown,
  };
}

function checkBooks(claim, holds, { made, delivered, repeated, dropped, pending }) {
  check(
    holds && made === delivered + dropped && pending === 0,
    claim,
    `${made} made = ${delivered} delivered + ${dropped} dropped` +
      (pending > 0 ? `, ${pending} still pending` : '') +
      (repeated > 0 ? `, ${repeated} delivered twice` : ''),
  );
}

async function run(fault, collector, server, receiver) {
  const port = await server.ask('fastify');
  // `load` throws if a request fails.
  const send = (amount) => load({ port, path: '/orders/1234', amount, connections: 32 });
  const stage = { server, receiver, collector, send };
  await send(REQUESTS.warmUp);
  await server.ask('flush');

  const short = await outage(stage, fault, REQUESTS.fitting);
  if (fault.isFinal) checkBooks('What is rejected is counted', short.dropped > 0, short);
  else checkBooks('An outage that fits loses nothing', short.dropped === 0, short);

  const long = await outage(stage, fault, REQUESTS.overflowing);
  checkBooks('A longer one counts what it drops', long.dropped > 0, long);
  check(
    long.grown <= QUEUE_BYTES + ALLOWANCE_BYTES,
    `Memory stays within the queue's ${megabytes(QUEUE_BYTES)} and ${megabytes(ALLOWANCE_BYTES)}`,
    `${megabytes(long.grown)} more than before`,
  );

  collector.forget();
  await send(REQUESTS.fitting);
  await server.ask('flush');
  const size = deliveredBy(collector);
  check(size === REQUESTS.fitting * ITEMS, 'Afterwards all arrives again', `${size} delivered`);
  const notices = server.output().trim().split('\n');
  check(
    notices.some((line) => line.includes('dropped')) && notices.length <= 10,
    'A few notices tell of the loss',
    `${notices.length} on stderr`,
  );
}

/** For each fault: a short outage, a long one, and the recovery from each. */
export const collectorCases = Object.fromEntries(
  Object.entries(faults).map(([name, fault]) => [
    `collector:${name}`,
    ({ node }) => {
      const collector = new Collector({ keepsIds: true });
      const stage = { node, collector, settings: { level: 'info' }, otlp };
      return withServer(stage, (server, receiver) => run(fault, collector, server, receiver));
    },
  ]),
);
