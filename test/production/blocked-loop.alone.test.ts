import { setTimeout as delay } from 'node:timers/promises';
import { buildSync, transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { jsonLines, project } from '../support/project.js';

const CONFIG = {
  watchdog: true,
  level: 'warn',
  exporters: [{ type: 'console', format: 'json' }],
};

const WORK = `import { pbkdf2Sync } from 'node:crypto';
export function spin(ms) {
  for (const end = Date.now() + ms; Date.now() < end; );
}
export function match(text) {
  return /^(a+)+$/.test(text);
}
export function hash(rounds) {
  return pbkdf2Sync('password', 'salt', rounds, 64, 'sha512');
}
export class Report {
  render(ms) {
    for (const end = Date.now() + ms; Date.now() < end; );
  }
}
`;

/** Gives the worker time to start, however busy the machine is. */
const READY = `
  import { setTimeout as sleep } from 'node:timers/promises';
  import { once } from 'node:events';
  const alive = setInterval(() => {}, 1000);
  await once((await once(process, 'worker'))[0], 'online');
  await sleep(800);
  clearInterval(alive);
`;

const allBlocks = (stdout) => jsonLines(stdout).filter((record) => record.properties?.blockedMs);
/** On a starved machine, a collection or the writing of a record can truly block at any time. */
const isOfCode = ({ message }) => !/by garbage collection|in overtime-apm/.test(message);
const blocks = (stdout) => allBlocks(stdout).filter(isOfCode);
const said = (record) => record.message.replace(/about \d+ ms/, 'about N ms');

test('each kind of block is named once, in its request and to the request that it held up', async () => {
  const app = project({
    'postsharp.config.json': {
      ...CONFIG,
      watchdog: false,
      profiles: { Default: { executionTimeThreshold: 100 } },
      apply: [{ files: ['work.mjs'], members: ['Report.*'] }],
    },
    'work.mjs': WORK,
    'app.mjs': `
      import { createServer, get } from 'node:http';
      import { configure, middleware } from 'overtime-apm';
      import { Report, hash, match, spin } from './work.mjs';
      configure({ watchdog: true });
      ${READY}
      Error.stackTraceLimit = 0;
      Error.prepareStackTrace = () => console.error('prepareStackTrace ran');
      const work = {
        loop: () => spin(400),
        regex() {
          for (const end = Date.now() + 400; Date.now() < end; ) match('a'.repeat(22) + '!');
        },
        native: () => hash(400_000),
        woven: () => new Report().render(400),
      };
      let held;
      const server = createServer((req, res) => middleware(req, res, () => {
        if (req.url === '/held') return held(res);
        work[req.url.slice(1)]();
        res.end();
      })).listen(0, '127.0.0.1');
      await once(server, 'listening');
      const call = (path, id) => new Promise((done) => get(
        { host: '127.0.0.1', port: server.address().port, path, headers: { 'x-request-id': id } },
        (res) => res.resume().on('end', done),
      ));
      for (const name in work) {
        await sleep(50);
        const arrived = new Promise((resolve) => (held = resolve));
        const waiting = call('/held', 'held-' + name);
        const res = await arrived;
        await call('/' + name, name);
        res.end();
        await waiting;
      }
      server.close();
    `,
  });
  const { stdout, stderr, code } = await app.run(['--import', 'overtime-apm/register', 'app.mjs']);
  expect({ stderr, code }).toEqual({ stderr: '', code: 0 });

  const warnings = blocks(stdout).filter(({ requestId }) => requestId);
  expect(warnings.map((record) => [record.requestId, record.level, said(record)])).toEqual([
    ['loop', 'warn', expect.stringMatching(/about N ms by spin \(work.mjs:3\)/)],
    ['regex', 'warn', expect.stringMatching(/about N ms by match \(work.mjs:6\)/)],
    ['native', 'warn', expect.stringMatching(/by hash \(work.mjs:9\), in pbkdf2Sync/)],
    ['woven', 'warn', expect.stringMatching(/by Report.render \(work.mjs:13\)/)],
  ]);
  for (const { requestId, properties } of warnings) {
    const held = jsonLines(stdout).find(
      (record) => record.requestId === `held-${requestId}` && record.activity === 'request',
    );
    const { blockedBy: name, blockedAt: location } = properties;
    expect(held.breakdown.blockedBy).toEqual({ name, location, requestId });
    expect(held.message).toContain(`by ${name} (${location}) in request ${requestId}`);
  }
});

test.skipIf(process.platform === 'win32')(
  'many short turns and a suspended process are not blamed on code',
  async () => {
    const app = project({
      'postsharp.config.json': {
        ...CONFIG,
        profiles: { Default: { executionTimeThreshold: 900 } },
      },
      'work.mjs': WORK,
      'app.mjs': `
        import { writeSync } from 'node:fs';
        import { wrap } from 'overtime-apm';
        import { spin } from './work.mjs';
        ${READY}
        const short = wrap(function short() { spin(1); });
        for (let turn = 0; turn < 300; turn++) setImmediate(short);
        await sleep(100);
        await sleep(100);
        wrap(function innocent() {
          writeSync(1, 'stopping\\n');
          process.kill(process.pid, 'SIGSTOP');
        })();
        await sleep(100);
      `,
    });
    const { child, printed, exited } = app.start('app.mjs');
    await printed(/stopping/);
    await delay(1500);
    child.kill('SIGCONT');
    const { stdout, stderr } = await exited;
    expect({ stderr, blocks: blocks(stdout) }).toEqual({ stderr: '', blocks: [] });
    const { breakdown } = jsonLines(stdout).find(({ source }) => source === 'innocent');
    expect(breakdown.blockedMs).toBeGreaterThan(900);
    expect(breakdown.blockedBy).toBeUndefined();
  },
);

test('the collector is named as such, and a late answer is worded as one', async () => {
  const app = project({
    'postsharp.config.json': CONFIG,
    'app.mjs': `
      import 'overtime-apm';
      const text = '[' + '1.2345678901234567e-300,'.repeat(3e6) + '1]';
      const kept = Array.from({ length: 2e6 }, () => ({}));
      ${READY}
      function next() {}
      for (const work of [() => gc(), () => JSON.parse(text)]) {
        console.log('next');
        work();
        next(kept);
        await sleep(100);
        await sleep(100);
      }
    `,
  });
  const { stdout } = await app.run(['--expose-gc', '--single-threaded-gc', 'app.mjs']);
  const [, collecting, parsing] = stdout.split('next\n').map((part) => allBlocks(part).map(said));
  // A fast machine may collect in less time than it takes to earn a warning.
  expect(collecting.filter((text) => !text.endsWith('by garbage collection.'))).toEqual([]);
  expect(parsing).toEqual([
    expect.stringMatching(/in native code, such as JSON.parse, just before/),
  ]);
});

/** `WORK` as TypeScript, three lines further down, and compiled to one line with a map. */
const MAPPED = transformSync(`type Unused = 1;\n\n\n${WORK}`, {
  loader: 'ts',
  sourcefile: 'work.ts',
  sourcemap: 'inline',
  minifyWhitespace: true,
}).code;

test('an endless loop is reported by the worker, and both reports follow source maps', async () => {
  const app = project({
    'postsharp.config.json': CONFIG,
    'work.mjs': MAPPED,
    'app.mjs': `
      import { createServer, get } from 'node:http';
      import { middleware } from 'overtime-apm';
      import { spin } from './work.mjs';
      ${READY}
      spin(300);
      await sleep(100);
      await sleep(100);
      await sleep(100);
      const server = createServer((req, res) => middleware(req, res, () => spin(Infinity)));
      await once(server.listen(0, '127.0.0.1'), 'listening');
      get({ host: '127.0.0.1', port: server.address().port, headers: { 'x-request-id': 'stuck' } });
    `,
  });
  const { child, output, printed } = app.start(['--enable-source-maps', 'app.mjs']);
  await printed(/\n/, 'stderr');
  expect(output.stderr).toBe(
    `overtime-apm: The event loop of process ${child.pid} has been blocked for 5 s. ` +
      'It was last seen in spin (work.ts:6), in request stuck.\n',
  );
  expect(blocks(output.stdout).map(({ properties }) => properties.blockedAt)).toEqual([
    'work.ts:6',
  ]);
});

test.for([
  ['process.exit(3)', 3],
  ['process.exitCode = 4', 4],
])('a block that ends in %s is reported, and the exit is as without us', async ([last, code]) => {
  const app = project({
    'postsharp.config.json': CONFIG,
    'work.mjs': WORK,
    'app.mjs': `
      import 'overtime-apm';
      import { hash } from './work.mjs';
      ${READY}
      hash(400_000);
      ${last};
    `,
  });
  const result = await app.run('app.mjs');
  expect(result).toMatchObject({ stderr: '', code });
  expect(blocks(result.stdout).map(({ properties }) => properties.blockedBy)).toEqual(['hash']);
});

test('it is switched on and off while running, and its warnings are bounded', async () => {
  const app = project({
    'postsharp.config.json': { ...CONFIG, watchdog: false, overtimeRepeats: 1 },
    'work.mjs': WORK,
    'app.mjs': `
      import { once } from 'node:events';
      import { setTimeout as sleep } from 'node:timers/promises';
      import { configure } from 'overtime-apm';
      import { spin } from './work.mjs';
      const alive = setInterval(() => {}, 1000);
      const state = () => console.log('state', process.moduleLoadList.includes('NativeModule inspector'),
        'overtime-apm.probe' in globalThis);
      state();
      configure({ watchdog: true });
      const [worker] = await once(process, 'worker');
      await once(worker, 'online');
      await sleep(800);
      for (let round = 0; round < 3; round++) {
        spin(250);
        await sleep(50);
      }
      console.log('port', (await import('node:inspector')).url());
      configure({ watchdog: false });
      await once(worker, 'exit');
      state();
      spin(250);
      clearInterval(alive);
    `,
  });
  const { stdout, stderr } = await app.run('app.mjs');
  expect(stderr).toBe('');
  expect(stdout.match(/^(state|port).*/gm)).toEqual([
    'state false false',
    'port undefined',
    'state true false',
  ]);
  expect(jsonLines(stdout).filter(isOfCode).map(said)).toEqual([
    expect.stringContaining('by spin (work.mjs:3)'),
    expect.stringContaining('Event loop blocked: 1 shown, and 2 more'),
  ]);
});

const PERMISSION = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';

test.for([
  ['under the permission model', [PERMISSION, '--allow-fs-read=*', 'app.mjs'], /--permission/],
  ['in a worker thread', ['thread.mjs'], /only the main thread/],
  ['in a bundle', ['bundle.cjs'], /out of the bundle/],
  ['under a debugger', ['--inspect=127.0.0.1:0', 'app.mjs'], /rests while/],
] as const)('%s it gives one notice', async ([, args, reason]) => {
  const app = project({
    'postsharp.config.json': CONFIG,
    'work.mjs': WORK,
    'thread.mjs': `import { Worker } from 'node:worker_threads'; new Worker('./app.mjs');`,
    'app.mjs': `
      import { configure } from 'overtime-apm';
      import { spin } from './work.mjs';
      configure({ service: 'again' });
      setTimeout(() => (spin(200), console.log('done')), 200);
    `,
  });
  const outfile = app.path('bundle.cjs');
  const entryPoints = [app.path('app.mjs')];
  if (args[0] === 'bundle.cjs') {
    buildSync({ entryPoints, outfile, bundle: true, platform: 'node', logLevel: 'silent' });
  }
  const { stdout, stderr, code } = await app.run([...args]);
  expect({ stdout, code }).toEqual({ stdout: 'done\n', code: 0 });
  expect(stderr.match(/^overtime-apm.*/gm)).toEqual([expect.stringMatching(reason)]);
});
