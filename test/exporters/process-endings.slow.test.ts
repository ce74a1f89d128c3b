import { expect, test } from 'vitest';
import { project } from '../support/project.js';
import { receiver } from '../support/receiver.js';

async function appWith(code, config = {}) {
  const collector = await receiver();
  const app = project({
    'postsharp.config.json': {
      ...config,
      exporters: [
        { type: 'console', format: 'json' },
        { type: 'otlp', endpoint: collector.url, signals: ['traces'] },
      ],
    },
    'app.mjs': `import { diagnostics, shutdown, withActivity } from 'overtime-apm';
      withActivity('job', () => {});
      ${code}`,
  });
  return { collector, start: () => app.start('app.mjs') };
}

test('shutdown() delivers everything, and the application goes on untraced', async () => {
  const { collector, start } = await appWith(`
    await Promise.all([shutdown(), shutdown()]);
    console.error(withActivity('later', () => 'result'), diagnostics().exporters[1].exported);
    process.exit();`);
  const { stdout, stderr } = await start().exited;
  expect([stderr, collector.spans.length, stdout.includes('later')]).toEqual([
    'result 1\n',
    1,
    false,
  ]);
});

test('process.exit() says what could not be sent', async () => {
  const { start } = await appWith('process.exit(4);');
  expect(await start().exited).toMatchObject({
    code: 4,
    stderr: expect.stringMatching(/1 items had not reached .* await shutdown\(\)/),
  });
});

test('a hanging receiver holds a natural exit only until the deadline', async () => {
  const { collector, start } = await appWith('process.exitCode = 2;', { flushTimeout: 200 });
  collector.misbehave = () => {};
  expect(await start().exited).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('1 items had not reached'),
  });
});

test('a worker thread delivers its spans when it ends', async () => {
  const { collector, start } = await appWith(`
    import { Worker, isMainThread } from 'node:worker_threads';
    if (isMainThread) new Worker(new URL(import.meta.url));`);
  const { stdout } = await start().exited;
  expect([collector.spans.length, stdout.match(/Succeeded/g).length]).toEqual([2, 2]);
});

const IDLE =
  "const alive = setInterval(() => {}, 1000); setImmediate(() => console.error('ready'));";
const HANDLER =
  "process.once('SIGTERM', () => { process.exitCode = 7; setTimeout(() => clearInterval(alive), 500); });";

test.each([
  [false, '', false, { signal: 'SIGTERM' }],
  [false, HANDLER, false, { code: 7 }],
  [true, '', false, { signal: 'SIGTERM' }],
  [true, HANDLER, false, { code: 7 }],
  [true, HANDLER.replace('once', 'prependOnceListener'), false, { code: 7 }],
  [true, '', true, { signal: 'SIGTERM' }],
])(
  'SIGTERM stops the process as it would have: case %#',
  async (flushOnSignals, handler, isUp, ending) => {
    const { collector, start } = await appWith(IDLE + handler, {
      flushOnSignals,
      flushTimeout: isUp ? 10_000 : 200,
    });
    if (!isUp) collector.stop();
    const { child, printed, exited } = start();
    await printed(/ready/, 'stderr');
    child.kill('SIGTERM');
    expect(await exited).toMatchObject({
      ...ending,
      stdout: expect.stringContaining('job | Succeeded'),
    });
    expect(collector.spans).toHaveLength(isUp ? 1 : 0);
  },
);

test('a second signal waits for the last statistics, and a later one ends a hanging flush', async () => {
  const { child, printed, exited } = project({
    'app.mjs': `import { configure, withActivity } from 'overtime-apm';
      const impatient = {
        name: 'impatient',
        stats: true,
        log: ({ kind }) => void (kind === 'stats' && process.kill(process.pid, 'SIGINT')),
        flush: () => new Promise(() => setImmediate(() => console.error('hanging'))),
      };
      configure({
        flushOnSignals: true,
        flushTimeout: 600_000,
        exporters: [impatient, { type: 'console', format: 'json', stats: true }],
      });
      withActivity('job', () => {});
      ${IDLE}`,
  }).start('app.mjs');
  await printed(/ready/, 'stderr');
  child.kill('SIGINT');
  await printed(/hanging/, 'stderr');
  child.kill('SIGINT');
  expect(await exited).toMatchObject({
    signal: 'SIGINT',
    stdout: expect.stringContaining('job | Statistics'),
  });
});
