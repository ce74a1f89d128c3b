import { once } from 'node:events';
import { expect, test } from 'vitest';
import { jsonLines, project } from '../support/project.js';

// Like PM2, it passes nothing on. Each call becomes one line of its own on the descriptor.
const HOST = `const { writeSync } = require('node:fs');
  module.exports = function capture(output = 'stdout', also = () => {}) {
    process[output].write = hostWrite;
    function hostWrite(text, done) {
      also(text);
      writeSync(1, JSON.stringify({ output, text: String(text) }) + '\\n');
      done?.();
      return true;
    };
  };`;

function hosted(code, config = {}, files = {}) {
  return project({
    'postsharp.config.json': { exporters: [{ type: 'console', layout: '{message}' }], ...config },
    'host.cjs': HOST,
    'first.cjs': "require('./host.cjs')();",
    'app.mjs': `import { diagnostics, getLogger } from 'overtime-apm';
      import capture from './host.cjs';
      const { info } = getLogger('app');
      ${code}`,
    ...files,
  });
}

const captured = (stdout) => jsonLines(stdout).map(({ text }) => text);
const bypassed = (stdout) => stdout.split('\n').filter((line) => /^[^{]/.test(line));

test('a host that came first gets each record as one call, up to the exit', async () => {
  const exporters = [{ type: 'console', format: 'json' }];
  const app = hosted(`for (let n = 0; n < 40; n++) info('é {N}', n); process.exit();`, {
    exporters,
  });
  const { stdout } = await app.run(['--require', './first.cjs', 'app.mjs']);
  expect(captured(stdout).map((text) => JSON.parse(text).properties.N)).toEqual([
    ...Array(40).keys(),
  ]);
});

test('lines follow a host that comes and goes, and keep their place', async () => {
  const { stdout } = await hosted(`const { write } = process.stdout;
    info('before'); capture(); info('one'); console.log('two'); info('three');
    process.stdout.write = write; info('after');`).run('app.mjs');
  expect(captured(stdout)).toEqual(['app | one\n', 'two\n', 'app | three\n']);
  expect(bypassed(stdout)).toEqual(['app | before', 'app | after']);
});

test("a worker's lines go where its console.log goes", async () => {
  const worker = `import { getLogger } from 'overtime-apm'; import { workerData } from 'node:worker_threads';
    getLogger('worker').info('hello'); Atomics.store(workerData, 0, 1); Atomics.notify(workerData, 0); process.exit();`;
  const app = hosted(
    `import { Worker } from 'node:worker_threads';
     if (process.argv[2]) capture();
     const logged = new Int32Array(new SharedArrayBuffer(4));
     new Worker('./worker.mjs', { workerData: logged });
     Atomics.wait(logged, 0, 0);`,
    {},
    { 'worker.mjs': worker },
  );
  const [host, none] = await Promise.all([app.run(['app.mjs', 'yes']), app.run('app.mjs')]);
  expect([captured(host.stdout), bypassed(host.stdout)]).toEqual([['worker | hello\n'], []]);
  expect(none.stdout).toBe('worker | hello\n');
});

test('a host that is woven, and logs, makes no record of a record', async () => {
  const { stdout, stderr } = await hosted(
    `capture('stdout', () => { info('now'); setImmediate(() => info('later')); }); info('one');`,
    { apply: [{ members: 'hostWrite' }] },
  ).run(['--import', 'overtime-apm/register', 'app.mjs']);
  expect([captured(stdout), bypassed(stdout), stderr]).toEqual([['app | one\n'], [], '']);
});

test('a host that turns output into our messages gets none of them back', async () => {
  const { stdout } = await hosted(`process.stdout.write = (text) => info(text.trim());
    console.log('one'); info('two');`).run('app.mjs');
  expect(stdout).toBe('app | one\napp | two\n');
});

test('a host that throws costs the record, which is counted, and nothing else', async () => {
  const { stdout, stderr, code } = await hosted(
    `capture('stdout', (text) => { if (text.includes('bad')) throw new Error('full'); });
     info('bad'); info('bad'); info('good');
     console.error(JSON.stringify(diagnostics().exporters[0]));`,
  ).run('app.mjs');
  expect([code, captured(stdout)]).toEqual([0, ['app | good\n']]);
  expect(jsonLines(stderr)).toMatchObject([{ exported: 1, dropped: 2, pending: 0 }]);
  expect(stderr.match(/threw \(full\)/g)).toHaveLength(1);
});

const PASS_ON = `const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = (...args) => write(...args);`;

test('behind a host that passes lines on, a closed pipe does not end the application', async () => {
  const { child, exited } = hosted(`${PASS_ON}
    process.stdin.resume().on('end', () => { info('a'); setTimeout(() => { info('b'); console.error('alive'); }, 20); });`).start(
    'app.mjs',
  );
  await once(child.stdout.destroy(), 'close');
  child.stdin.end();
  expect(await exited).toMatchObject({ code: 0, stderr: expect.stringContaining('alive') });
});

test('behind a host that passes lines on, a stalled reader fills only the bounded queue', async () => {
  const { child, printed } = hosted(`${PASS_ON}
    for (let n = 0; n < 25000; n++) info('x'.repeat(900));
    console.error(JSON.stringify({ ...diagnostics().exporters[0], held: process.stdout.writableLength }));`).start(
    'app.mjs',
  );
  child.stdout.pause();
  const { dropped, held } = JSON.parse((await printed(/\{.*\}/, 'stderr'))[0]);
  expect(dropped).toBeGreaterThan(0);
  expect(held).toBeLessThan(1000);
});

test('notices go to a host that captures standard error', async () => {
  const { stdout, stderr } = await hosted(`capture('stderr');`, { apply: [{}] }).run('app.mjs');
  expect(stderr).toBe('');
  expect(jsonLines(stdout)).toEqual([
    { output: 'stderr', text: expect.stringContaining('have had no effect') },
  ]);
});
