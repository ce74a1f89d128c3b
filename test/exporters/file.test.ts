import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  existsSync,
  readFileSync,
  readdirSync,
  rmSync,
  statSync,
  utimesSync,
} from 'node:fs';
import { expect, test, vi } from 'vitest';
import { capture } from '../support/capture.js';
import { jsonLines, project } from '../support/project.js';

const LOG = 'logs/app.jsonl';

function logging(code, options = {}, files = {}) {
  const made = project({
    'postsharp.config.json': { exporters: [{ type: 'file', path: LOG, ...options }] },
    'app.cjs': `const apm = require('overtime-apm');
      const say = (n) => apm.getLogger('app').info('Line {N} é', n);
      const turn = () => new Promise(setImmediate);
      const report = () => console.log(JSON.stringify(apm.diagnostics().exporters[0]));
      (async () => { ${code} })();`,
    ...files,
  });
  const read = (name = LOG) => readFileSync(made.path(name), 'utf8');
  return { ...made, read, names: () => readdirSync(made.path('logs')).toSorted() };
}

const numbersIn = (text) => jsonLines(text).map((record) => record.properties.N);
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

test.each([
  ['a natural exit', '', 0],
  ['process.exit', 'process.exit(3)', 3],
  ['an uncaught error', "throw new Error('broken')", 1],
])('%s loses nothing, nor what an exit listener logs', async (_name, ending, code) => {
  const { run, read } = logging(
    `process.on('exit', () => say(500)); for (let n = 0; n < 500; n++) say(n); ${ending}`,
  );
  expect((await run('app.cjs')).code).toBe(code);
  expect(numbersIn(read())).toEqual(upTo(501));
});

test('rotation keeps the newest lines, in order, in files of at most maxSize', async () => {
  const options = { maxSize: '8KB', maxFiles: 3 };
  const { run, read, names, path } = logging('for (let n = 0; n < 1000; n++) say(n);', options);
  await run('app.cjs');

  expect(names()).toEqual(['app.1.jsonl', 'app.2.jsonl', 'app.jsonl']);
  const kept = numbersIn(read('logs/app.2.jsonl') + read('logs/app.1.jsonl') + read());
  expect(kept).toEqual(upTo(1000).slice(-kept.length));
  for (const name of names().slice(0, 2)) {
    expect(statSync(path(`logs/${name}`)).size).toBeLessThanOrEqual(8192);
    expect(statSync(path(`logs/${name}`)).size).toBeGreaterThan(6000);
  }
});

test('the defaults are 10 MB and seven files, and a restart appends', async () => {
  const old = Object.fromEntries(upTo(6).map((n) => [`logs/app.${n + 1}.jsonl`, `${n + 1}\n`]));
  const nearlyFull = `${'x'.repeat(10 * 1024 * 1024 - 300)}\n`;
  const { run, read, names } = logging('say(0);', {}, { ...old, [LOG]: nearlyFull });

  await run('app.cjs');
  expect(read('logs/app.1.jsonl')).toBe('1\n');
  await run('app.cjs');

  expect(names()).toHaveLength(7);
  expect([numbersIn(read('logs/app.1.jsonl')), numbersIn(read())]).toEqual([[0], [0]]);
  expect(read('logs/app.6.jsonl')).toBe('5\n');
});

test('the workers of a cluster share one rotating file without losing or tearing a line', async () => {
  const { run, read, names } = logging(
    `const cluster = require('node:cluster');
     if (cluster.isPrimary) {
       const workers = [1, 2, 3, 4].map(() => cluster.fork());
       await Promise.all(workers.map((worker) => require('node:events').once(worker, 'message')));
       return workers.forEach((worker) => worker.send('go'));
     }
     await new Promise((go) => process.once('message', go).send('ready'));
     for (let n = 0; n < 2000; n++) { say(n); if (n % 5 === 0) await turn(); }
     process.exit();`,
    { maxSize: '32KB', maxFiles: 200 },
  );
  expect(await run('app.cjs')).toMatchObject({ code: 0, stderr: '' });

  const records = names().flatMap((name) => jsonLines(read(`logs/${name}`)));
  expect(records).toHaveLength(8000);
  expect(new Set(records.map(({ pid, properties }) => `${pid} ${properties.N}`)).size).toBe(8000);
  // Two workers that both rotated one full file would leave a nearly empty one.
  const sizes = names()
    .filter((name) => name !== 'app.jsonl')
    .map((name) => read(`logs/${name}`).length);
  expect(sizes.length).toBeGreaterThan(5);
  expect(Math.min(...sizes)).toBeGreaterThan(28_000);
});

test('the lock of a killed process does not stop rotation', async () => {
  const lock = 'logs/.app.jsonl.lock';
  const code = 'for (let n = 0; n < 100; n++) say(n);';
  const { run, names, path } = logging(code, { maxSize: '4KB', maxFiles: 1 }, { [lock]: '' });
  utimesSync(path(lock), new Date(0), new Date(0));
  await run('app.cjs');
  expect(names()).toEqual(['app.jsonl']);
  expect(statSync(path(LOG)).size).toBeLessThanOrEqual(4096);
});

test('a log folder that is deleted is made again', async () => {
  const { path } = project();
  const { getLogger, flush } = await capture({ exporters: [{ type: 'file', path: path(LOG) }] });
  getLogger('app').info('first');
  await flush();
  rmSync(path('logs'), { recursive: true });
  await vi.waitUntil(() => getLogger('app').info('later') ?? existsSync(path(LOG)), {
    timeout: 10_000,
  });
  expect(jsonLines(readFileSync(path(LOG), 'utf8'))[0].message).toBe('later');
});

test.skipIf(process.platform === 'win32')(
  'a missing permission gives one notice, and writing resumes',
  async () => {
    const { start, read, path, folder } = logging(
      `if (process.getuid() === 0) process.setuid('nobody');
     let n = 0;
     for (; n < 50; n++) { say(n); await turn(); }
     report();
     const timer = setInterval(() => {
       if (apm.diagnostics().exporters[0].exported === 0) return say(n++);
       clearInterval(timer);
     }, 20);`,
      {},
      { [LOG]: '' },
    );
    chmodSync(folder, 0o755);
    chmodSync(path(LOG), 0o444);
    const app = start('app.cjs');
    await app.printed(/"exported":0,"dropped":50/);
    chmodSync(path(LOG), 0o666);

    const { code, stderr } = await app.exited;
    expect(code).toBe(0);
    expect(stderr.trim().split('\n')).toEqual([
      expect.stringMatching(/Cannot write to .*app\.jsonl \(EACCES/),
      expect.stringContaining(`works again. ${numbersIn(read())[0]} records were dropped.`),
    ]);
  },
);

test.skipIf(process.platform === 'win32')(
  'a disk that fills gives one notice and true counts, and its cut line spoils no other',
  async () => {
    const { run, read, folder } = logging(
      'for (let n = 0; n < 200; n++) say(n); await turn(); say(200); await turn(); report();',
    );
    // A limit on the size of files fails a write halfway, as a full disk does.
    const output = execFileSync(
      'sh',
      ['-c', 'ulimit -f 8; exec "$0" app.cjs 2>&1', process.execPath],
      {
        cwd: folder,
        env: {},
        encoding: 'utf8',
      },
    );

    const [notice, status, ...rest] = output.trim().split('\n');
    const whole = read().split('\n').length - 1;
    expect([notice, rest]).toEqual([expect.stringMatching(/Cannot write to .*EFBIG/), []]);
    expect(JSON.parse(status)).toMatchObject({ exported: whole, dropped: 201 - whole });
    expect(read().endsWith('\n')).toBe(false);

    await run('app.cjs');
    expect(
      numbersIn(
        read()
          .split('\n')
          .slice(whole + 1)
          .join('\n'),
      ),
    ).toEqual(upTo(201));
  },
);
