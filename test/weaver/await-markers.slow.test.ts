import { expect, test } from 'vitest';
import { project } from '../support/project.js';
import { configWith, DETAILED, REGISTER, wovenProject } from './woven-project.js';

const RULE = [{ profile: 'Detailed' }];
const kindsOf = (records) => records.map(({ source, kind }) => `${source} ${kind}`);

test('an unedited controller shows its await and goes overtime, with its file and line', async () => {
  const app = project(
    {
      'postsharp.config.json': {
        profiles: { Detailed: { ...DETAILED, executionTimeThreshold: 200 } },
        apply: [{ files: 'src/**', members: '*', profile: 'Detailed' }],
      },
      'src/controller.mjs': `import { setTimeout as delay } from 'node:timers/promises';
        export class Controller {
          async hello(name) {
            await delay(1000);
            return 'Hello ' + name;
          }
        }`,
      'app.mjs': `import express from 'express';
        import { middleware } from 'overtime-apm';
        import { Controller } from './src/controller.mjs';
        const app = express().use(middleware);
        app.get('/:name', async (req, res) => res.send(await new Controller().hello(req.params.name)));
        const server = app.listen(0, '127.0.0.1', () => console.log('port', server.address().port));`,
    },
    ['express'],
  ).start([...REGISTER, 'app.mjs']);
  const [, port] = await app.printed(/port (\d+)/);
  const response = await fetch(`http://127.0.0.1:${port}/Ada`, {
    headers: { 'x-request-id': 'r1' },
  });
  expect(await response.text()).toBe('Hello Ada');
  await app.printed(/GET \/:name/);

  const lines = app.output.stdout
    .split('\n')
    .filter((line) => / r1 .*hello\("Ada"\) \|/.test(line));
  expect(lines.map((line) => line.split(' | ')[1]).filter((text) => !/^Still/.test(text))).toEqual([
    expect.stringMatching(/^Starting/),
    expect.stringMatching(/^Awaiting: asyncCallId = 1, awaitedMethod = delay/),
    expect.stringMatching(
      /^Resuming: asyncCallId = 1, awaitedMethod = delay, waited = (99\d|\d{4})\./,
    ),
    expect.stringMatching(/^Overtime: .*threshold = 200 ms.*source = src\/controller\.mjs:3/),
  ]);
});

test('a marker names the callee as written, and never an argument or a literal', async () => {
  const app = wovenProject(RULE, {
    'app.js': `const db = new Proxy(() => {}, { get: (_, key) => (key === 'then' ? undefined : db), apply: () => db });
      class Repo {
        #db = db;
        async run(key, pending) {
          await this.#db.query('s3cret');
          await db.table('s3cret')
            .where({ a: 's3cret' })?.first();
          await db[key]['s3cret']();
          await db.sql\`s3cret\`;
          await new Promise((resolve) => resolve('s3cret'));
          await import('node:os');
          await (pending ?? db.load('s3cret'));
          await 's3cret';
          await Promise.all([1].map(async () => await db.inCallback()));
        }
      }
      await new Repo().run('k');`,
  });
  const { awaited, stdout } = await app.trace([...REGISTER, 'app.js']);
  expect(awaited).toEqual([
    'this.#db.query',
    'db.table().where().first',
    'db[key][…]',
    'db.sql',
    'new Promise',
    'import',
    '(pending ?? db.load)',
    '…',
    'Promise.all',
  ]);
  expect(stdout).not.toContain('s3cret');
});

test('a rejected await resumes, and each turn of a for await is a wait', async () => {
  const app = wovenProject(RULE, {
    'app.js': `import { setTimeout as delay } from 'node:timers/promises';
      async function* rows() { yield 1; }
      async function read() {
        try { await delay(20).then(() => Promise.reject(new Error())); } catch {}
        for await (const row of rows()) ;
        for await (const row of [1, 2]) ;
      }
      await read();`,
  });
  const { records } = await app.trace([...REGISTER, 'app.js']);
  const resumed = records.filter(({ kind }) => kind === 'resuming');
  expect(resumed.map(({ awaited }) => awaited)).toEqual([
    { asyncCallId: 1, method: 'delay().then', rejected: true },
    ...['rows', 'rows', '…', '…'].map((method, i) => ({ asyncCallId: i + 2, method })),
  ]);
  expect(resumed[0].durationMs).toBeGreaterThan(15);
  expect(kindsOf(records.filter(({ source }) => source === 'rows'))).toEqual([
    'rows start',
    'rows yield',
    'rows success',
  ]);
});

test("markers belong to the function's own call, and need a profile that asks for them", async () => {
  const apply = [...RULE, { members: 'plain' }, { members: 'off', profile: 'Off' }];
  const Off = { ...DETAILED, level: 'off', exceptionLevel: 'off', executionTimeThreshold: 0 };
  const app = wovenProject(apply, {
    'postsharp.config.json': configWith(apply, { profiles: { Detailed: DETAILED, Off } }),
    'app.js': `async function off() { await null; }
      async function plain() { await null; }
      async function outer(id) { await off(); await plain(); }
      await Promise.all([outer(1), outer(2)]);`,
  });
  const { records } = await app.trace([...REGISTER, 'app.js']);
  for (const { spanId } of records.filter((r) => r.source === 'outer' && r.kind === 'start')) {
    const own = records.filter((record) => record.spanId === spanId && record.kind === 'awaiting');
    expect(own.map(({ awaited }) => awaited.method)).toEqual(['off', 'plain']);
  }
  expect(records.filter(({ kind }) => kind === 'awaiting')).toHaveLength(4);
});

test('on a span they are events, capped in number', async () => {
  const app = wovenProject(RULE, {
    'app.js': `import { configure } from 'overtime-apm';
      configure({ exporters: [{ name: 'spans', span: (span) => console.log(JSON.stringify(span)) }] });
      async function poll() { for (let i = 0; i < 1000; i++) await null; }
      await poll();`,
  });
  const { records: spans } = await app.trace([...REGISTER, 'app.js']);
  expect(spans).toHaveLength(1);
  expect(spans[0].events).toHaveLength(64);
});

test('a function that is also marked by hand has one record a call, and its markers', async () => {
  const app = wovenProject(
    [{ profile: 'Detailed' }],
    {
      'app.ts': `import { log, wrap } from 'overtime-apm';
        const opaque = (method: any) => function (this: unknown, ...args: unknown[]) { return method.apply(this, args); };
        class Other { async load() { await 0; } }
        class Orders {
          @log({ name: 'renamed', notLogged: ['ssn'] }) async load(ssn: string) { await new Other().load(); }
          @log @opaque async stacked() { await Promise.resolve(); }
          @log async *pages() { yield await Promise.resolve(); }
        }
        async function countDown(n: number) { if (n > 0) await countDown(n - 1); }
        const price = wrap(async function price() { await Promise.resolve(); });
        const orders = new Orders();
        await orders.load('078-05-1120');
        await orders.stacked();
        for await (const _ of orders.pages());
        await wrap(countDown)(1);
        await price();`,
      'tsconfig.json': { compilerOptions: { target: 'es2022' } },
    },
    ['tsx'],
  );
  const orders = [
    ['--import', 'tsx', ...REGISTER],
    [...REGISTER, '--import', 'tsx'],
  ];
  for (const run of await Promise.all(orders.map((flags) => app.trace([...flags, 'app.ts'])))) {
    const markers = run.records.filter(({ kind }) => kind === 'awaiting');
    const calls = ['renamed', 'Other.load', 'Orders.stacked', 'Orders.pages', 'countDown'];
    expect(run.started).toEqual(['opaque', ...calls, 'countDown', 'price']);
    expect(markers.map(({ source }) => source).toSorted()).toEqual([...calls, 'price'].toSorted());
    expect(run.stdout).not.toContain('078-05');
  }
});

test('secrets are masked by the names of the parameters', async () => {
  const app = wovenProject(RULE, {
    'app.js': `function login(user, password = '', { token: t }, [apiKey], ...secrets) {}
      login('ada', 's3cret', { token: 's3cret' }, ['s3cret'], 's3cret');
      const declaredOnly = (id) => {};
      declaredOnly(7, 's3cret');`,
  });
  const { stdout, records } = await app.trace([...REGISTER, 'app.js']);
  expect(records[0].args).toMatchObject({ user: 'ada', password: '[redacted]' });
  expect(stdout).not.toContain('s3cret');
});

test('woven code that an exporter or a formatter calls is not recorded in turn', async () => {
  const app = wovenProject(RULE, {
    'app.js': `import { configure } from 'overtime-apm';
      class Money {}
      function show() { return 'money'; }
      const exporter = { name: 'own', log(record) { console.log(JSON.stringify(record)); } };
      configure({ exporters: [exporter], formatters: [[Money, show]] });
      function pay(amount) {}
      pay(new Money());`,
  });
  const { records } = await app.trace([...REGISTER, 'app.js']);
  expect(kindsOf(records.filter(({ kind }) => kind !== 'stats'))).toEqual([
    'pay start',
    'pay success',
  ]);
});

test('a woven function follows the settings as they switch it off and on', async () => {
  const app = wovenProject(RULE, {
    'app.js': `import { configure } from 'overtime-apm';
      function work(level) {}
      for (const level of ['off', 'debug', 'off', 'trace']) { configure({ level }); work(level); }`,
  });
  const { records } = await app.trace([...REGISTER, 'app.js']);
  const starts = records.filter(({ kind }) => kind === 'start');
  expect(starts.map(({ args }) => args.level)).toEqual(['debug', 'trace']);
});
