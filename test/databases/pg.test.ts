import { setTimeout as delay } from 'node:timers/promises';
import { requestId } from 'overtime-apm';
import pg from 'pg';
import Cursor from 'pg-cursor';
import QueryStream from 'pg-query-stream';
import { expect, onTestFinished, test } from 'vitest';
import { project } from '../support/project.js';
import { receiver } from '../support/receiver.js';
import { captureQueries, expectOwnQueries, request, servers, unique } from './support.js';

function poolOf(max, more = {}) {
  const pool = new pg.Pool({ connectionString: servers.postgres, max, ...more });
  onTestFinished(() => pool.end());
  return pool;
}

test('two statements with one summary are two parts of a make-up, without their values', async () => {
  const stats = [];
  const exporter = { name: 'stats', level: 'off', stats: true, log: (each) => stats.push(each) };
  const { flush } = await captureQueries({
    statistics: { interval: '24h' },
    exporters: [exporter],
  });
  const pool = poolOf(1);
  const ask = (column) => pool.query(`select ${column} from pg_class where relname = 'S3CRET'`);
  await request('r', () => Promise.all(['oid', 'relname', 'relname'].map(ask)), 'report');
  await flush();
  const { makeUp } = stats.find(({ source }) => source === 'report').stats;
  expect(makeUp.filter(({ kind }) => kind === 'query')).toMatchObject([
    {
      name: 'SELECT pg_class',
      statement: 'select relname from pg_class where relname = ?',
      count: 2,
    },
    { name: 'SELECT pg_class', statement: 'select oid from pg_class where relname = ?', count: 1 },
  ]);
});

test('a query has its statement without values, its server and its rows, in a record and a span', async () => {
  const { queries, spans } = await captureQueries();
  const pool = poolOf(1);
  const { rows } = await request('r', () =>
    pool.query(
      `select relname from pg_class where relname in ('pg_class', 'S3CRET') or relname = $1`,
      ['b0und'],
    ),
  );
  const port = Number(new URL(servers.postgres).port);
  const statement = 'select relname from pg_class where relname in (?) or relname = $1';
  expect(rows).toEqual([{ relname: 'pg_class' }]);
  expect(queries()).toMatchObject([
    {
      source: 'SELECT pg_class',
      db: { system: 'postgresql', database: 'postgres', port, statement, rows: 1 },
    },
  ]);
  expect(spans.find(({ kind }) => kind === 'query').attributes).toEqual({
    'request.id': 'r',
    'db.system.name': 'postgresql',
    'db.namespace': 'postgres',
    'db.query.summary': 'SELECT pg_class',
    'db.query.text': statement,
    'db.response.returned_rows': 1,
    'server.address': '127.0.0.1',
    'server.port': port,
  });
  expect(JSON.stringify([queries(), spans])).not.toMatch(/S3CRET|b0und/);
});

test.each([
  [
    'promises',
    (pool, n) => pool.query('select $1::int', [n]).then(() => pool.query('select $1::int', [n])),
  ],
  [
    'callbacks',
    (pool, n) =>
      new Promise((resolve) =>
        pool.connect((_, client, done) =>
          client.query('select $1::int', [n], () =>
            // An error makes the pool reconnect.
            client.query({
              text: 'select $1::int',
              values: [n],
              callback: () => resolve(done(n % 50 === 0)),
            }),
          ),
        ),
      ),
  ],
])('200 requests on a pool of one each have their own queries, with %s', async (_, ask) => {
  const pool = poolOf(1);
  expect.hasAssertions();
  await expectOwnQueries(
    (n) => ask(pool, n),
    ({ db }) => db.values[0],
    2,
  );
});

test('cursors and streams give all their rows, and a config object can be used again', async () => {
  const { queries } = await captureQueries();
  const client = await poolOf(1).connect();
  const series = 'select generate_series(1, 5) as n';
  const config = { text: 'select 1' };
  const seen = await request('r', async () => {
    const cursor = client.query(new Cursor(series));
    const read = [await cursor.read(3), await cursor.read(3)];
    const streamed = await client.query(new QueryStream(series, [], { batchSize: 2 })).toArray();
    const failure = await client
      .query(new Cursor('select absent'))
      .read(1)
      .catch(({ code }) => code);
    const id = await new Promise((resolve) => client.query(config, () => resolve(requestId())));
    return [read.flat().length, streamed.length, failure, id];
  });
  client.release();
  expect(seen).toEqual([5, 5, '42703', 'r']);
  expect(config).toEqual({ text: 'select 1' });
  expect(queries().map(({ outcome }) => outcome)).toEqual([
    'success',
    'success',
    'failure',
    'success',
  ]);
});

test('a wait that times out fails with the holder named, and a slow query is not called a lock', async () => {
  const { records, warningOf } = await captureQueries({
    profiles: { Default: { executionTimeThreshold: 100 } },
  });
  const pool = poolOf(1, { connectionTimeoutMillis: 1000 });
  await pool.query('select 1');
  pool.options.connectionTimeoutMillis = 100;
  const holder = request('holder', () => pool.query('select pg_sleep(0.4)'));
  await delay(10);
  await expect(request('waiter', () => pool.query('select 1'))).rejects.toThrow('timeout');
  await holder;
  const wait = records.find(
    ({ source, outcome }) => source === 'waiting for a connection' && outcome,
  );
  expect(wait).toMatchObject({
    outcome: 'failure',
    obstacle: { kind: 'pool', requestId: 'holder' },
  });
  expect(wait.message).toMatch(/by request holder \(job\) in SELECT/);
  expect(warningOf('holder').obstacle).toBeUndefined();
});

test.each([[false], [{ ignore: ['pg'] }]])(
  'with databases %j, nothing is recorded',
  async (databases) => {
    const { records } = await captureQueries({ databases });
    await request('r', () => poolOf(1).query('select 1'));
    expect(records.map(({ source }) => source)).toEqual(['job', 'job']);
  },
);

test('pg is found from CommonJS, its metric arrives, and a rejection stays unhandled', async () => {
  const collector = await receiver();
  const app = project(
    {
      'postsharp.config.json': { exporters: [{ type: 'otlp', endpoint: collector.url }] },
      'app.cjs': `const { withActivity } = require('overtime-apm');
        const pool = new (require('pg').Pool)({ connectionString: process.argv[2], allowExitOnIdle: true });
        process.on('unhandledRejection', ({ code }) => console.log(code));
        withActivity('job', async () => {
          for (const n of [1, 2]) await pool.query('select ' + n);
          const client = await pool.connect();
          client.query('select absent');
          await client.query('select 3').finally(() => client.release());
        });`,
    },
    ['pg'],
  );
  expect(await app.run(['--no-deprecation', 'app.cjs', servers.postgres])).toMatchObject({
    stdout: '42703\n',
    stderr: '',
  });
  const { histogram } = collector.metrics.findLast(
    ({ name }) => name === 'db.client.operation.duration',
  );
  expect(histogram.dataPoints[0].explicitBounds).toEqual([
    0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10,
  ]);
  expect(
    histogram.dataPoints.map(({ attributes, count }) => [
      attributes['db.query.text'],
      attributes['error.type'],
      Number(count),
    ]),
  ).toEqual([
    ['select ?', undefined, 3],
    ['select absent', '42703', 1],
  ]);
});

test('a long holder is still named after many short ones', async () => {
  const { records } = await captureQueries({
    profiles: { Default: { executionTimeThreshold: 100 } },
  });
  const pool = poolOf(1);
  const client = await request('long', () => pool.connect());
  const others = Array.from({ length: 100 }, (_, n) =>
    request(`r${n}`, () => pool.connect().then((each) => each.release())),
  );
  await delay(300);
  client.release();
  await Promise.all(others);
  const wait = records.findLast(({ source, outcome }) => source.startsWith('waiting') && outcome);
  expect(wait).toMatchObject({ requestId: 'r99', obstacle: { requestId: 'long' } });
});

test('the queries that set a connection up go to no request', async () => {
  const { queries } = await captureQueries();
  const pool = poolOf(1);
  const setUps = [];
  pool.on('connect', (client) => setUps.push(client.query('select 1')));
  const client = await request('first', () => pool.connect());
  await setUps[0];
  const next = request('next', () => pool.connect());
  await request('releaser', () => client.release(true));
  (await next).release();
  expect(await Promise.all(setUps)).toHaveLength(2);
  expect(queries()).toEqual([]);
});

test('a pool that is slow to connect blames no holder', async () => {
  const { records } = await captureQueries({
    profiles: { Default: { executionTimeThreshold: 100 } },
  });
  const pool = poolOf(1, { onConnect: () => delay(300) });
  await Promise.all(
    ['a', 'b'].map((id) => request(id, () => pool.connect().then((each) => each.release()))),
  );
  expect(records.filter(({ source }) => source.startsWith('waiting'))).not.toEqual([]);
  expect(records.filter(({ obstacle }) => obstacle)).toEqual([]);
});

test.runIf(servers.isRealPostgres)(
  'a transaction whose connection has closed is not blamed for a lock',
  async () => {
    const { warningOf } = await captureQueries({
      profiles: { Default: { executionTimeThreshold: 100 } },
    });
    const pool = poolOf(1, { statement_timeout: 300 });
    const [orders, client] = [unique('orders'), new pg.Client(servers.postgres)];
    await pool.query(`create table ${orders} as select 0 as paid`);
    onTestFinished(() => pool.query(`drop table ${orders}`));
    await request('gone', async () => {
      await client.connect();
      await client.query('begin');
      await client.query(`update ${orders} set paid = 1`);
      await client.end();
    });
    const failing = `update ${orders} set paid = length(pg_sleep(5)::text)`;
    await expect(request('slow', () => pool.query(failing))).rejects.toThrow('timeout');
    expect(warningOf('slow').obstacle).toBeUndefined();
  },
);

test('a request that runs more tasks side by side than the pool has room for is no deadlock', async () => {
  const { records } = await captureQueries();
  const pool = poolOf(1);
  const task = async (ms) => {
    const client = await pool.connect();
    await delay(ms);
    client.release();
  };
  await request('r', () => Promise.all([task(1400), task(0)]));
  expect(records.filter(({ source }) => source.startsWith('waiting'))).not.toEqual([]);
  expect(records.filter(({ message }) => /deadlock/i.test(message))).toEqual([]);
});

test.runIf(servers.isRealPostgres)(
  'queries that run side by side do not add up to more time than they took',
  async () => {
    const { warningOf } = await captureQueries({
      profiles: { Default: { executionTimeThreshold: 1 } },
    });
    const pool = poolOf(5);
    const sleepAll = (seconds) =>
      Promise.all(Array.from({ length: 5 }, () => pool.query('select pg_sleep($1)', [seconds])));
    await sleepAll(0);
    await request('r', () => sleepAll(0.2));
    const { breakdown, durationMs } = warningOf('r');
    expect(breakdown.repeated.count).toBe(5);
    expect(breakdown.repeated.ms).toBeLessThanOrEqual(durationMs);
  },
);

test.runIf(servers.isRealPostgres)(
  'an open transaction is blamed for a statement that times out, and not for one that fails by itself',
  async () => {
    const { warningOf } = await captureQueries({
      profiles: { Default: { executionTimeThreshold: 100 } },
    });
    const [pool, orders] = [poolOf(2, { lock_timeout: 200 }), unique('orders')];
    await pool.query(`create table ${orders} as select generate_series(1, 2) as id, 0 as paid`);
    onTestFinished(() => pool.query(`drop table ${orders}`));
    const pay = (id, paid) => `update ${orders} set paid = ${paid} where id = ${id}`;
    const client = await pool.connect();
    await request('open', () => client.query('begin').then(() => client.query(pay(1, 1))));
    const codeOf = (id, sql) => request(id, () => pool.query(sql)).catch(({ code }) => code);
    const codes = [
      await codeOf('locked', pay(1, 2)),
      await codeOf('faulty', pay(2, '1 / length(pg_sleep(0.2)::text)')),
    ];
    await client.query('commit').finally(() => client.release());
    expect(codes).toEqual(['55P03', '22012']);
    expect(warningOf('locked').obstacle).toMatchObject({ kind: 'lock', requestId: 'open' });
    expect(warningOf('faulty').obstacle).toBeUndefined();
  },
);
