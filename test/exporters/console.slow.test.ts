import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import { getLogger, withActivity, wrap } from 'overtime-apm';
import { expect, test } from 'vitest';
import { writeJsonLine } from '../../src/format/json-line.js';
import { JsonWriter } from '../../src/format/json-writer.js';
import { capture } from '../support/capture.js';
import { jsonLines, project } from '../support/project.js';

const appWith = (format, code) =>
  project({
    'postsharp.config.json': {
      service: 'shop',
      profiles: { Default: { executionTimeThreshold: 0 } },
      exporters: [{ type: 'console', format }],
    },
    'app.mjs': `import { diagnostics, flush, getLogger, withActivity, wrap } from 'overtime-apm';
      const { info } = getLogger('app');
      ${code}`,
  });

const TREE = `withActivity('job', () => wrap(function load(id) { console.log('own line'); info('Found {time}', id); })('7'), { requestId: 'r1' });`;

test("text is indented by depth, and keeps its place among the application's lines", async () => {
  const { stdout } = await appWith('text', TREE).run('app.mjs');
  expect(stdout.replace(/^\d{4}-[\d-]{5}T[\d:.]{12}Z /gm, '').replace(/[\d.]+ ms/g, 'N ms')).toBe(`\
DEBUG r1 job | Starting.
DEBUG r1   load("7") | Starting.
own line
INFO  r1     app | Found 7
DEBUG r1   load("7") | Succeeded: executionTime = N ms.
DEBUG r1 job | Succeeded: executionTime = N ms.
`);
});

test('colour follows FORCE_COLOR, and is off on a pipe', async () => {
  const app = appWith('text', TREE);
  const runs = await Promise.all(
    [{}, { FORCE_COLOR: '1' }, { FORCE_COLOR: '0' }].map((env) => app.run('app.mjs', { env })),
  );
  expect(runs.map(({ stdout }) => stdout.includes('\x1b['))).toEqual([false, true, false]);
});

test('a terminal gets colour, unless NO_COLOR is set', async () => {
  const app = appWith('text', TREE);
  app.write('terminal.cjs', 'process.stdout.isTTY = true;');
  const run = (env) =>
    app.run(['--require', './terminal.cjs', 'app.mjs'], { env: { TERM: 'xterm', ...env } });
  const runs = await Promise.all([run({}), run({ NO_COLOR: '1' })]);
  expect(runs.map(({ stdout }) => stdout.includes('\x1b['))).toEqual([true, false]);
});

test("a JSON line has the stored format, and users' names overwrite no field", async () => {
  const [job, load, message] = jsonLines((await appWith('json', TREE).run('app.mjs')).stdout);
  expect(load).toEqual({
    v: 1,
    time: new Date(load.time).toISOString(),
    level: 'debug',
    service: 'shop',
    pid: expect.any(Number),
    kind: 'start',
    source: 'load',
    message: 'load("7") | Starting.',
    activity: 'call',
    requestId: 'r1',
    traceId: expect.stringMatching(/^[\da-f]{32}$/),
    spanId: expect.stringMatching(/^[\da-f]{16}$/),
    parentSpanId: job.spanId,
    depth: 1,
    offsetMs: expect.any(Number),
    args: { id: '7' },
  });
  expect(message).toMatchObject({
    time: expect.stringMatching(/Z$/),
    spanId: load.spanId,
    properties: { time: '7' },
  });
});

test('a JSON line says exactly what its record does', async () => {
  const { records } = await capture({
    service: 'a "shop"',
    profiles: { Default: { executionTimeThreshold: 0.001, includeSourceLineInfo: true } },
  });
  const text = fc.string({
    unit: fc.oneof(
      fc.constantFrom('"', '\\', '\n', '\ud800', '\x9b'),
      fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
    ),
  });
  fc.assert(
    fc.property(text, fc.oneof(text, fc.anything({ key: text })), (name, value) => {
      records.length = 0;
      withActivity(
        name,
        () => {
          wrap((given) => given, { name })(value);
          getLogger(name).warn(name, new Error(name));
        },
        { requestId: '"\\', properties: { [name]: value } },
      );
      for (const record of records) {
        const out = new JsonWriter(8);
        writeJsonLine(out, record);
        const line = out.take().toString();
        expect(line).toMatch(/^\{"v":1,[^\p{Cc}\u2028\u2029]*\n$/u);
        expect(JSON.parse(line)).toEqual(
          JSON.parse(JSON.stringify({ v: 1, ...record, time: new Date(record.time) })),
        );
      }
    }),
    { seed: 7, numRuns: 300 },
  );
});

test.each(['text', 'json'])(
  'in %s, no input can pass for a record or drive the terminal',
  async (format) => {
    const { stdout } = await appWith(
      format,
      `const forged = '\\n    at fake\\r\\n2026-01-01T00:00:00.000Z INFO  - forged\\u2028{"v":1}\\x1b[2J\\x9b';
     const error = Object.assign(new Error(forged, { cause: forged }), { name: forged });
     getLogger(forged).info(forged + '{A}', forged, { [forged]: Symbol(forged) });
     try { wrap(() => { throw error; }, { name: forged })(forged); } catch {}`,
    ).run('app.mjs');
    expect(stdout.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u2028]/u);
    expect(stdout.split('\n').filter((line) => /^\S/.test(line))).toHaveLength(3);
    expect(stdout).not.toMatch(/^ +at fake/m);
  },
);

const MANY = `for (let n = 0; n < 10000; n++) info('Line {N}', n);`;

test.each([
  ['a natural exit', '', 0],
  ['process.exit', 'process.exit(3);', 3],
  ['an uncaught error', "throw new Error('boom');", 1],
  ["the application's exit handler", "process.on('exit', () => info('Line {N}', 'last'));", 0],
])('nothing is lost at %s, behind a slow reader', async (_, ending, code) => {
  const { child, exited } = appWith('json', MANY + ending).start('app.mjs');
  child.stdout.pause();
  await once(child.stdout, 'readable');
  await delay(200);
  child.stdout.resume();
  const result = await exited;
  const expected = [...Array(10_000).keys(), ...(ending.includes('last') ? ['last'] : [])];
  expect([result.code, jsonLines(result.stdout).map((record) => record.properties.N)]).toEqual([
    code,
    expected,
  ]);
});

test('with a stalled reader the application goes on, and what does not fit is counted', async () => {
  const { child, printed, exited } = appWith(
    'text',
    `const line = 'x'.repeat(900);
     for (let n = 0; n < 25000; n++) info(line);
     console.error(JSON.stringify(diagnostics().exporters[0]));`,
  ).start('app.mjs');
  child.stdout.pause();
  const { exported, dropped, pending } = JSON.parse((await printed(/\{.*\}/, 'stderr'))[0]);
  child.stdout.resume();
  const { stdout, stderr } = await exited;
  expect(exported + dropped + pending).toBe(25_000);
  expect(pending * 900).toBeLessThan(16 * 2 ** 20);
  expect(stdout.split('\n').length - 1).toBe(25_000 - dropped);
  expect(stderr).toContain(`caught up. ${dropped} records were dropped`);
});

test('when the reader goes away the application lives, with one notice', async () => {
  const { child, exited } = appWith(
    'text',
    `process.stdin.resume().on('end', () => { ${MANY} console.error(diagnostics().exporters[0].dropped); });`,
  ).start('app.mjs');
  await once(child.stdout.destroy(), 'close');
  child.stdin.end();
  const { code, stderr } = await exited;
  expect([code, stderr]).toEqual([
    0,
    expect.stringMatching(/^overtime-apm: Cannot write to standard output .*\n10000\n$/),
  ]);
});
