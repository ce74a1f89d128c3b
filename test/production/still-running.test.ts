import { setTimeout as delay } from 'node:timers/promises';
import express from 'express';
import { awaited, middleware, withActivity, wrap } from 'overtime-apm';
import { expect, test, vi } from 'vitest';
import { capture, serve } from '../support/capture.js';
import { rawSocket } from '../support/frameworks.js';
import { project } from '../support/project.js';

test('a handler that awaits forever is named with its await: once for the chain, then with back-off', async () => {
  const { records } = await capture({
    level: 'info',
    recorder: true,
    profiles: { Default: { executionTimeThreshold: 100 } },
  });
  const lock = wrap(async function lock(_id) {
    await awaited(new Promise(() => {}), 'mutex.acquire');
  });
  const load = wrap(async function load(id) {
    await Promise.all([lock(id), lock(id), lock(id)]);
  });
  const socket = await rawSocket(
    await serve(
      express()
        .use(middleware)
        .get(
          '/orders/:id',
          wrap(function handle(req) {
            load(req.params.id);
          }),
        ),
    ),
  );
  socket.write('GET /orders/7 HTTP/1.1\r\nHost: x\r\n\r\n');
  const reports = () => records.filter((record) => record.kind === 'stillRunning');
  await vi.waitUntil(() => reports().length >= 2, 20_000);

  const [first, second] = reports();
  expect(first).toMatchObject({
    level: 'warn',
    args: { _id: '7' },
    thresholdMs: 100,
    awaited: { method: 'mutex.acquire' },
  });
  expect(first.message).toMatch(
    /^lock\("7"\) \| Still running: elapsed = .*awaitedMethod = mutex\.acquire.* Open: GET \/orders\/:id > load\("7"\) > lock\("7"\)\.$/,
  );
  expect(first.durationMs).toBeGreaterThan(1000);
  expect(second.durationMs).toBeGreaterThan(1.9 * first.durationMs);
  expect(records[1].message).toBe('load("7") | Starting.');
});

test('a call is first reported at twice its threshold; one without a threshold, or an idle generator, never', async () => {
  const { records } = await capture({
    level: 'warn',
    profiles: { Default: { executionTimeThreshold: 1 }, Long: { executionTimeThreshold: 800 } },
  });
  await wrap(async function* idle() {
    yield 1;
  })()
    .next()
    .then(() => (records.length = 0));
  wrap(function patient() {
    return new Promise(() => {});
  }, 'Exceptions')();
  withActivity('long', () => new Promise(() => {}), { profile: 'Long' });
  await vi.waitUntil(() => records.some(({ source }) => source === 'long'), 20_000);
  const mine = records.filter(({ source }) => ['long', 'idle', 'patient'].includes(source));
  expect(mine).toMatchObject([
    { source: 'long', durationMs: expect.toSatisfy((ms) => ms >= 1600) },
  ]);
});

test('the timer keeps no process alive, and a call abandoned by its request is let go', async () => {
  const { stdout, code } = await project({
    'postsharp.config.json': {
      level: 'warn',
      profiles: { Default: { executionTimeThreshold: 100 } },
    },
    'app.mjs': `
      import { setTimeout as delay } from 'node:timers/promises';
      import { withActivity, wrap } from 'overtime-apm';
      const hang = wrap(function hang(input) { return new Promise(() => {}); });
      const reference = withActivity('request', () => { const input = {}; hang(input); return new WeakRef(input); });
      do { await delay(100); gc(); } while (reference.deref());
      hang('at the end');`,
  }).run(['--expose-gc', 'app.mjs']);
  expect([code, stdout.match(/Still running/g).length]).toEqual([0, 1]);
});

test('a call that only a blocked event loop held up is overtime, and does not hang', async () => {
  const { records } = await capture({
    level: 'warn',
    profiles: { Default: { executionTimeThreshold: 100 } },
  });
  const waiting = withActivity('held up', () => delay(100));
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1300);
  await waiting;
  expect(records.filter(({ source }) => source === 'held up').map(({ kind }) => kind)).toEqual([
    'overtime',
  ]);
});
