// The CPU added to a query on a real Postgres, beside OpenTelemetry's instrumentation of pg.
import { startServer } from '../../../scripts/database-servers.js';
import { withChild } from '../../rig/child.js';
import { median, withSpread } from '../../rig/figures.js';
import { reportProfile } from '../../rig/profile.js';
import { withProject } from '../../rig/project.js';
import { otlpItems } from '../../rig/protobuf.js';
import { accept, withReceiver } from '../../rig/receiver.js';
import { turnTaking } from '../../rig/rounds.js';
import { printTable } from '../../rig/table.js';
import { QUERIES_A_JOB, variants } from './variants.js';

const CLIENT = new URL('client.js', import.meta.url);
/** The variants take turns at this many jobs. */
const SLICE = 100;
const WARM_UP_SLICES = 10;
const SLICES = 20;
const JOBS = SLICE * (WARM_UP_SLICES + SLICES);
const MEASURED_QUERIES = SLICE * SLICES * QUERIES_A_JOB;

export const overviewRounds = (isFirstNode, rounds) => (isFirstNode ? rounds : 0);

async function drive(client, withProfile, inTurn) {
  for (let slice = 0; slice < WARM_UP_SLICES; slice++) {
    await inTurn(() => client.ask('work', SLICE).then(() => client.ask('flush')));
  }
  await inTurn(() => client.ask('openWindow', withProfile));
  for (let slice = 0; slice < SLICES; slice++) await inTurn(() => client.ask('work', SLICE));
  return inTurn(() => client.ask('closeWindow'));
}

async function measure(node, variant, url, withProfile, inTurn) {
  const bodies = [];
  const keep = (request, response, chunks) => {
    if (request.url === '/v1/traces') bodies.push(chunks);
    accept(request, response);
  };
  const { cpu, user, profile } = await withReceiver(keep, ({ endpoint }) =>
    withProject(variants[variant].config?.(endpoint), (cwd) =>
      withChild(CLIENT, { node, cwd }, async (client) => {
        await inTurn(() => client.ask('start', { variant, endpoint, url }));
        return drive(client, withProfile, inTurn);
      }),
    ),
  );
  if (profile) reportProfile(`node${node.major}-postgres-${variant}`, profile, MEASURED_QUERIES);
  const count = (sum, chunks) => sum + [...otlpItems(Buffer.concat(chunks))].length;
  return {
    micros: cpu / MEASURED_QUERIES,
    userMicros: user / MEASURED_QUERIES,
    spans: await inTurn(() => bodies.reduce(count, 0)),
  };
}

async function measureAll(node, url, { rounds, profile }) {
  const inTurn = turnTaking();
  const names = Object.keys(variants);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    const measured = names.map((name) => measure(node, name, url, profile, inTurn));
    (await Promise.all(measured)).forEach((result, at) => results[names[at]].push(result));
  }
  return results;
}

export async function run(node, options) {
  const server = await startServer('postgres');
  if (server === undefined) {
    console.log('\nThe postgres suite is left out: Postgres is not installed.');
    return [];
  }
  const results = await measureAll(node, server.url, options).finally(server.stop);
  const added = (name, figure = 'micros') =>
    results[name].map((result, at) => result[figure] - results.bare[at][figure]);
  const isWhole = (name) =>
    results[name].every(({ spans }) => spans === variants[name].spans * JOBS);
  printTable(
    `Node ${node.version}, pg: medians of ${options.rounds} rounds, for a query`,
    Object.entries(results).map(([name, rounds]) => ({
      Variant: variants[name].label,
      'CPU, µs': median(rounds.map(({ micros }) => micros)).toFixed(1),
      'CPU added, µs': name === 'bare' ? '' : withSpread(added(name)),
      'Of that, outside the kernel': name === 'bare' ? '' : withSpread(added(name, 'userMicros')),
      'Spans a round': isWhole(name)
        ? rounds[0].spans
        : `FAILED: ${rounds.map(({ spans }) => spans).join(', ')}`,
    })),
  );
  const isVoid = !Object.keys(results).every(isWhole);
  if (isVoid) process.exitCode = 1;
  const target = 'A query / instrumentation-pg';
  return [{ target, limit: 1 / 3, costs: added('otlp'), against: added('otel'), isVoid }];
}
