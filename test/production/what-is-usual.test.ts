import { setTimeout as delay } from 'node:timers/promises';
import express from 'express';
import { configure, middleware, wrap } from 'overtime-apm';
import { expect, test, vi } from 'vitest';
import { capture, serve } from '../support/capture.js';

const withThreshold = (executionTimeThreshold, others = {}) =>
  capture({ level: 'info', profiles: { Default: { executionTimeThreshold }, ...others } });
const USUAL = { p50Ms: expect.any(Number), p99Ms: expect.any(Number), count: 20 };

test('a slow call says what is usual, with a learnt, an inherited or a fixed threshold', async () => {
  const { records, spans } = await withThreshold('auto', {
    Heir: {},
    Fixed: { executionTimeThreshold: 300 },
  });
  const calls = ['Default', 'Heir', 'Fixed'].map((profile) =>
    wrap((ms) => ms && delay(ms), { name: profile, profile }),
  );
  for (let n = 0; n < 25; n++) for (const call of calls) call(0);
  await Promise.all(calls.map((call) => call(400)));

  expect(records).toMatchObject([
    { kind: 'overtime', source: 'Default', thresholdMs: 100, usual: USUAL },
    { kind: 'overtime', source: 'Heir', thresholdMs: 100, usual: USUAL },
    { kind: 'overtime', source: 'Fixed', thresholdMs: 300, usual: USUAL },
  ]);
  const { p50Ms, p99Ms } = records[0].usual;
  expect(records[0].message).toContain(`threshold = 100 ms, usual = ${p50Ms} ms (p99 ${p99Ms} ms)`);
  expect(spans.at(-3).attributes['overtime.threshold_ms']).toBe(100);
});

test("a hanging request has its own route's history, and a stream has no threshold", async () => {
  const { records, closed } = await withThreshold('auto');
  const url = await serve(
    express()
      .use(middleware)
      .get('/orders/:how', async (request, response) => {
        if (request.params.how === 'quick') response.end();
        if (request.params.how !== 'stream') return;
        response.type('text/event-stream').write('data: 1\n\n');
        await delay(150);
        response.end();
      }),
  );
  for (let n = 0; n < 25; n++) await fetch(`${url}/orders/quick`);
  await (await fetch(`${url}/orders/stream`)).text();
  expect((await closed(26)).at(-1).kind).toBe('success');

  fetch(`${url}/orders/hang`).catch(() => {});
  const hang = await vi.waitUntil(
    () => records.find(({ kind }) => kind === 'stillRunning'),
    20_000,
  );
  expect(hang).toMatchObject({ source: 'GET /orders/:how', usual: USUAL });
  expect(hang.thresholdMs).toSatisfy((ms) => ms === 100 || ms > 2.5 * hang.usual.p99Ms);
  expect(hang.message).toContain(`threshold = ${hang.thresholdMs} ms, usual = `);
});

test.each(['automatic', -1, true])('the threshold %s is refused with what is allowed', (given) => {
  expect(() => configure({ profiles: { Default: { executionTimeThreshold: given } } })).toThrow(
    /executionTimeThreshold must be a duration, such as 200/,
  );
});
