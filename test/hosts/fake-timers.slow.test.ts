import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { jsonLines, project } from '../support/project.js';

const FAKES = {
  '@sinonjs/fake-timers': `const clock = (await import('@sinonjs/fake-timers')).default.install();
    const advance = (ms) => clock.tick(ms);
    const runAll = () => clock.runAllAsync();
    const fakeCount = () => clock.countTimers();`,
  'node:test': `const { timers } = (await import('node:test')).mock;
    timers.enable();
    const advance = (ms) => timers.tick(ms);
    const runAll = () => timers.runAll();
    const fakeCount = () => { const then = Date.now(); timers.runAll(); return Date.now() - then; };`,
};
const US = `const { flush, withActivity, wrap } = await import('overtime-apm');`;

// A real timer of ours must find the hanging call, and another must write the file.
const WORK = `
  withActivity('hour', () => wrap(function tick() { advance(3_600_000); })());
  let release;
  const hanging = wrap(function hang() { return new Promise((resolve) => (release = resolve)); }, { profile: 'Quick' })();
  const seen = fakeCount();
  await runAll();
  while (!(existsSync('log.jsonl') && readFileSync('log.jsonl', 'utf8').includes('Still running'))) await sleep();
  release();
  await hanging;
  await flush();
  writeSync(1, JSON.stringify({ seen }));`;

const CASES = Object.keys(FAKES).flatMap((name) => [
  [name, 'before', FAKES[name] + US],
  [name, 'after', US + FAKES[name]],
]);

test.each(CASES)(
  'with %s installed %s us, time and timers are real',
  async (_name, _order, setUp) => {
    const app = project(
      {
        'postsharp.config.json': {
          profiles: {
            Default: { executionTimeThreshold: '1m' },
            Quick: { executionTimeThreshold: 20 },
          },
          exporters: [{ type: 'file', path: 'log.jsonl' }],
        },
        'app.mjs': `import { existsSync, readFileSync, writeSync } from 'node:fs';
        const realTimeout = setTimeout;
        const sleep = () => new Promise((resolve) => realTimeout(resolve, 10));
        ${setUp}${WORK}`,
      },
      ['@sinonjs/fake-timers'],
    );
    const startedAt = Date.now();
    const { stdout, stderr, code } = await app.run(['--no-warnings', 'app.mjs']);
    expect({ stdout, stderr, code }).toEqual({ stdout: '{"seen":0}', stderr: '', code: 0 });
    const records = jsonLines(readFileSync(app.path('log.jsonl'), 'utf8'));
    expect(records.find(({ message }) => message.startsWith('tick() | Succeeded'))).toBeDefined();
    for (const { time } of records) {
      expect(Date.parse(time)).toBeGreaterThanOrEqual(startedAt);
      expect(Date.parse(time)).toBeLessThanOrEqual(Date.now());
    }
  },
);

test('our clock calls nothing that the application has put in place of a built-in', async () => {
  const app = project({
    'app.cjs': `let calls = 0;
      const replace = () => { Date.now = () => calls++; performance.now = () => calls++; };
      replace();
      const { withActivity } = require('overtime-apm');
      replace();
      withActivity('job', () => {});
      console.error(calls);`,
  });
  const { stdout, stderr } = await app.run('app.cjs');
  expect(stderr).toBe('0\n');
  expect(Date.now() - Date.parse(stdout.split(' ')[0])).toBeLessThan(60_000);
});

test("Vitest's fake timers, with all that they can fake, leave time real", async () => {
  const body = (setUp) => `import { expect, test, vi } from 'vitest';
    test('real', async () => {
      const began = Date.now();
      const fake = () => vi.useFakeTimers({ now: 0, toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval',
        'setImmediate', 'clearImmediate', 'Date', 'performance', 'hrtime', 'queueMicrotask', 'nextTick'] });
      ${setUp}
      const records = [];
      configure({ exporters: [{ name: 'list', log: (record) => records.push(record) }] });
      await withActivity('job', async () => { vi.advanceTimersByTime(3_600_000); await vi.runAllTimersAsync(); });
      await flush();
      vi.useRealTimers();
      expect(records.map(({ kind, time }) => [kind, time >= began - 5 && time <= Date.now() + 5])).toEqual([['start', true], ['success', true]]);
    });`;
  const us = `const { configure, flush, withActivity } = await import('overtime-apm');`;
  const app = project(
    {
      'before.test.mjs': body(`const { createRequire } = await import('node:module'); fake();
        const { configure, flush, withActivity } = createRequire(import.meta.url)('overtime-apm');`),
      'after.test.mjs': body(`${us} fake();`),
      'postsharp.config.json': { profiles: { Default: { executionTimeThreshold: '1m' } } },
      'vitest.config.mjs': `export default { cacheDir: '.cache', test: { pool: 'threads', server: { deps: { external: [/dist/] } } } };`,
    },
    ['vitest'],
  );
  const { stdout, stderr, code } = await app.run(['node_modules/vitest/vitest.mjs', 'run'], {
    env: { NO_COLOR: '1' },
  });
  expect([code, stdout], stderr).toEqual([0, expect.stringMatching(/Tests +2 passed/)]);
});
