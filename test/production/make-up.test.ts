import { setImmediate as turn, setTimeout as delay } from 'node:timers/promises';
import express from 'express';
import { middleware, withActivity, wrap } from 'overtime-apm';
import { expect, test, vi } from 'vitest';
import { capture, serve } from '../support/capture.js';

async function statistics(options = {}) {
  const records = [];
  const exporter = { name: 'stats', level: 'off', stats: true, log: (each) => records.push(each) };
  const apm = await capture({ statistics: { interval: '24h' }, ...options, exporters: [exporter] });
  const of = (source, status) =>
    records.find((each) => each.source === source && each.http?.status === status).stats;
  return { ...apm, stats: records, of };
}

const counts = ({ makeUp }) => Object.fromEntries(makeUp.map(({ name, count }) => [name, count]));
const named = (name, fn = () => {}) => wrap(fn, { name });

test('each route and status has the calls beneath its own requests, which ran side by side', async () => {
  const { flush, closed, of } = await statistics();
  const upstream = await serve((_request, response) => response.end());
  const findLine = named('findLine', () => turn());
  const load = named('load', async (lines) => {
    for (let line = 0; line < lines; line++) await findLine();
  });
  const url = await serve(
    express()
      .use(middleware)
      .get('/orders/:lines', async (request, response) => {
        const lines = Number(request.params.lines);
        await load(lines);
        if (lines > 0) await (await fetch(upstream)).text();
        response.sendStatus(lines > 0 ? 200 : 404);
      })
      .get('/empty', (_request, response) => response.end()),
  );
  const paths = ['/orders/12', '/orders/0', '/orders/1', '/empty', '/orders/300'];
  await Promise.all(paths.map((path) => fetch(url + path)));
  await closed(paths.length);
  await flush();

  const host = `GET ${new URL(upstream).host}`;
  const found = of('GET /orders/:lines', 200);
  expect([found.count, counts(found)]).toEqual([3, { findLine: 313, load: 3, [host]: 3 }]);
  expect(found.makeUp.map(({ kind }) => kind)).toEqual(['call', 'client', 'call']);
  expect(counts(of('GET /orders/:lines', 404))).toEqual({ load: 1 });
  expect(of('GET /empty', 200).makeUp).toEqual([]);
  expect(of('load').makeUp).toBeUndefined();
  const [lines, , loads] = found.makeUp;
  expect(loads.ms - loads.selfMs).toBeCloseTo(lines.ms, 1);
});

test('recursion counts once, and calls side by side are taken from their caller once', async () => {
  const { flush, of, spans } = await statistics();
  const odd = named('odd', async (n) => even(n - 1));
  const even = named('even', async (n) => (n > 0 ? odd(n) : delay(5)));
  const wait = named('wait', (ms) => delay(ms));
  const all = named('all', () => Promise.all([wait(20), wait(1), wait(10)]));
  await withActivity('job', () => even(3).then(all));
  await flush();

  const part = (name) => of('job').makeUp.find((each) => each.name === name);
  const times = (name) => spans.filter((each) => each.name === name).map((each) => each.durationMs);
  expect(part('even').count).toBe(4);
  expect(part('even').ms).toBeCloseTo(Math.max(...times('even')), 2);
  expect(part('even').selfMs + part('odd').selfMs).toBeCloseTo(part('even').ms, 1);
  expect(part('wait').ms).toBeCloseTo(
    times('wait').reduce((a, b) => a + b),
    2,
  );
  expect(part('all').selfMs).toBeGreaterThan(0);
  expect(part('all').selfMs).toBeLessThan(part('all').ms - Math.max(...times('wait')) + 0.01);
});

test('the same parts are listed whatever their order and times, and an N+1 is among them', async () => {
  const { flush, of } = await statistics();
  const steps = Array.from({ length: 200 }, (_, n) => named(`step${n}`));
  const rare = named('zFindLine');
  for (const [job, order] of Object.entries({ forth: steps, back: steps.toReversed() })) {
    for (let run = 0; run < 20; run++) {
      withActivity(job, () => {
        for (const step of order) step();
        for (let line = 0; run === 19 && line < 5; line++) rare();
      });
    }
  }
  await flush();
  expect(of('forth').makeUp).toHaveLength(65);
  expect(counts(of('forth'))).toMatchObject({ zFindLine: 5, '(other)': 137 * 20 });
  expect(Object.entries(counts(of('back')))).toEqual(Object.entries(counts(of('forth'))));
});

test('a call that ends just after its root is part of it, and an interval starts afresh', async () => {
  const { flush, stats, of } = await statistics();
  const audit = named('audit', () => turn());
  await withActivity('quick', () => ({ left: audit() })).left;
  await flush();
  expect(counts(of('quick'))).toEqual({ audit: 1 });
  stats.length = 0;
  withActivity('quick', () => {});
  await flush();
  expect(of('quick').makeUp).toEqual([]);
});

test('functions of one name in two places are two series and two parts', async () => {
  const { flush, stats, of } = await statistics();
  const users = wrap(function list() {});
  const orders = wrap(function list() {});
  withActivity('both', () => [users(), orders(), orders()]);
  await flush();
  const series = stats.filter(({ source }) => source === 'list');
  expect(series.map((each) => each.stats.count)).toEqual([1, 2]);
  expect(new Set(series.map(({ location }) => location)).size).toBe(2);
  expect(of('both').makeUp.map(({ location, count }) => [location, count])).toEqual(
    series.map((each) => [each.location, each.stats.count]).toReversed(),
  );
});

test('intervals end at multiples of their length on the clock', async () => {
  const { stats } = await statistics({ statistics: { interval: 100 } });
  const isAligned = ({ time, stats: { intervalMs } }) => time % 100 === 0 && intervalMs === 100;
  // On a busy machine a timer may be too late to be given its boundary's time.
  await vi.waitUntil(() => withActivity('tick', () => stats.some(isAligned)), {
    timeout: 20_000,
    interval: 10,
  });
  const times = stats.map(({ time }) => time);
  expect(times).toEqual(times.toSorted((a, b) => a - b));
});
