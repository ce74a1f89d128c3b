import { once } from 'node:events';
import http from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import Fastify from 'fastify';
import { awaited, getLogger, withActivity, wrap } from 'overtime-apm';
import { plugin } from 'overtime-apm/fastify';
import { expect, test, vi } from 'vitest';
import { capture, serve } from '../support/capture.js';
import { jsonLines, project } from '../support/project.js';
import { receiver } from '../support/receiver.js';

const recording = (more) => capture({ level: 'info', recorder: true, ...more });
const outline = (records) => records.map(({ source, kind }) => `${source} ${kind}`);
const step = wrap(function step(_input) {});

test('of 5,000 requests at ratio 0.01, the 20 slow or failing have whole trees and the rest one line', async () => {
  const collector = await receiver();
  const { records, closed, flush } = await recording({
    sampling: { ratio: 0.01 },
    outgoing: false,
    // A pause of the machine must not make a quick request slow, so only the slow call has a threshold.
    profiles: { Default: { executionTimeThreshold: 0 }, Strict: { executionTimeThreshold: 10 } },
    exporters: [{ type: 'otlp', endpoint: collector.url }],
  });
  const find = wrap(async function find(id) {
    if (id.startsWith('failing')) throw new Error('no such order');
  });
  // It gives timers no turn, so that no pause of the machine can have it reported as still running.
  const never = new Int32Array(new SharedArrayBuffer(4));
  const findSlowly = wrap(async () => void Atomics.wait(never, 0, 0, 15), {
    name: 'find',
    profile: 'Strict',
  });
  const load = wrap(async function load(id) {
    step(id);
    await (id.startsWith('slow') ? findSlowly(id) : find(id));
    return id;
  });
  const app = Fastify();
  await app.register(plugin);
  const url = await serve(app.get('/orders/:id', (request) => load(request.params.id)));

  const ids = Array.from(
    { length: 5000 },
    (_, n) => `${['slow', 'failing'][n % 500] ?? 'quick'}-${n}`,
  );
  const agent = new http.Agent({ keepAlive: true, maxSockets: 16 });
  await Promise.all(
    ids.map(async (id) =>
      (
        await once(
          http.get(`${url}/orders/${id}`, { agent, headers: { 'x-request-id': id } }),
          'response',
        )
      )[0].resume(),
    ),
  );
  await closed(5000);
  await flush(20_000);

  const group = (items, key) =>
    items.reduce(
      (groups, item) => groups.set(key(item), [...(groups.get(key(item)) ?? []), item]),
      new Map(),
    );
  const logs = group(records, (record) => record.requestId);
  const sentLogs = group(collector.logs, (log) => log.attributes['request.id']);
  const spans = group(collector.spans, (span) => span.attributes['request.id']);
  const start = ['load start', 'step start', 'step success', 'find start'];
  const trees = {
    quick: ['GET /orders/:id success'],
    slow: [...start, 'find overtime', 'load success', 'GET /orders/:id success'],
    failing: [...start, 'find failure', 'load failure', 'GET /orders/:id failure'],
  };
  const kinds = ids.map((id) => id.split('-')[0]);
  expect(ids.map((id) => outline(logs.get(id)).join())).toEqual(
    kinds.map((kind) => trees[kind].join()),
  );
  expect(ids.map((id) => sentLogs.get(id).length)).toEqual(kinds.map((kind) => trees[kind].length));
  expect(ids.filter((id) => !id.startsWith('quick') && spans.has(id))).toHaveLength(20);
  expect([...spans.values()].filter((trace) => trace.length !== 4)).toEqual([]);
  expect(spans.size - 20).toSatisfy((sampled) => sampled > 15 && sampled < 100);

  const points = collector.metrics.findLast(({ name }) => name === 'http.server.request.duration')
    .histogram.dataPoints;
  expect(
    Object.fromEntries(
      points.map(({ attributes, count }) => [attributes['http.response.status_code'], count]),
    ),
  ).toEqual({ 200: 4990, 500: 10 });
}, 90_000);

test('held records are written in order with their original times, and show a value as it is by then', async () => {
  const { records } = await recording();
  const order = { state: 'new' };
  const job = async () => {
    getLogger('app').trace('Below the recorder');
    getLogger('app').debug('Held');
    step(order);
    await awaited(delay(30), 'pause');
    order.state = 'paid';
    expect(records).toEqual([]);
    throw new Error('late');
  };
  await expect(withActivity('job', job)).rejects.toThrow('late');
  expect(outline(records)).toEqual([
    'job start',
    'app message',
    'step start',
    'step success',
    'job awaiting',
    'job resuming',
    'job failure',
  ]);
  expect(records.map(({ time }) => time)).toEqual(records.map(({ time }) => time).toSorted());
  expect(records.at(-1).time - records[3].time).toBeGreaterThan(25);
  expect(records[2].args).toEqual({ _input: { state: 'paid' } });
});

test('a failure that the application handles is written, without the tree, also while the request goes on', async () => {
  const { records, diagnostics } = await recording({
    profiles: { Default: { executionTimeThreshold: 0 } },
  });
  const attempt = () =>
    wrap(async function attempt() {
      throw new Error('retry');
    })().catch(() => {});
  await withActivity('job', async () => {
    await attempt();
    await vi.waitUntil(() => records.length === 1, 10_000);
    await attempt();
  });
  expect(outline(records)).toEqual(['attempt failure', 'attempt failure']);
  expect(diagnostics().recorder).toMatchObject({ heldRecords: 0, heldSpans: 0 });
});

test.each([
  [{ maxPerRequest: 10 }, 9],
  [{ maxPerRequest: 11 }, 9],
  [{ maxTotal: 6 }, 5],
])('the recorder is bounded by %j, cuts whole calls, and marks the cut', async (recorder, kept) => {
  const { records } = await recording({ recorder });
  const job = async () => {
    for (let n = 0; n < 100; n++) step(n);
    throw new Error('late');
  };
  await withActivity('job', job).catch(() => {});
  expect(records).toHaveLength(kept + 2);
  expect(records.filter(({ kind }) => kind === 'start')).toHaveLength(
    records.filter(({ outcome }) => outcome).length,
  );
  expect(records[kept].message).toBe(
    `The recorder was full: ${201 - kept} records of this request were cut here.`,
  );
});

test('an unsampled trace holds 10,000 spans, and its root says how many more there were', async () => {
  const { spans } = await capture({
    level: 'off',
    sampling: { ratio: 0 },
    profiles: { Default: { executionTimeThreshold: 0 } },
  });
  const job = async () => {
    for (let n = 0; n < 10_005; n++) step(n);
    throw new Error('late');
  };
  await withActivity('job', job).catch(() => {});
  expect([spans.length, spans.at(-1).attributes['overtime.dropped_spans']]).toEqual([10_001, 5]);
});

test('an uncaught error writes the tree of its request before the process dies', async () => {
  const { code, stdout } = await project({
    'postsharp.config.json': {
      level: 'info',
      recorder: true,
      exporters: [{ type: 'console', format: 'json' }],
    },
    'app.mjs': `import { withActivity, wrap } from 'overtime-apm';
      withActivity('job', wrap(function crash() { return new Promise(() => setTimeout(() => { throw new Error('boom'); })); }));`,
  }).run('app.mjs');
  expect([code, outline(jsonLines(stdout))]).toEqual([1, ['job start', 'crash start']]);
});
