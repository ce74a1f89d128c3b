import { setTimeout as delay } from 'node:timers/promises';
import postgres from 'postgres';
import { describe, expect, test } from 'vitest';
import { project } from '../support/project.js';
import { testIncidents } from './incidents.js';
import { closing, postgresJs } from './pools.js';
import { captureQueries, expectOwnQueries, request, servers } from './support.js';

const open = () => closing(postgres(servers.postgres, { max: 1 }), 'end');

describe.runIf(servers.isRealPostgres)('the warning tells', () => {
  testIncidents(postgresJs, '42P01', { namesHolders: false });
});

test('a query has its statement, server, rows and code, and a cursor gives all its rows', async () => {
  const { queries, spans } = await captureQueries();
  const sql = open();
  const seen = await request('r', async () => {
    const rows = await sql`select 1 as n where 'S3CRET' <> ${'b0und'}`;
    const code = await sql`select absent`.catch((error) => error.code);
    let count = 0;
    for await (const batch of sql`select generate_series(1, 5)`.cursor(2)) count += batch.length;
    return [[...rows], code, count];
  });
  expect(seen).toEqual([[{ n: 1 }], '42703', 5]);
  const port = Number(new URL(servers.postgres).port);
  expect(queries()).toMatchObject([
    { db: { system: 'postgresql', port, statement: 'select ? as n where ? <> $1', rows: 1 } },
    { db: { code: '42703' } },
    { outcome: 'success' },
  ]);
  expect(JSON.stringify([queries(), spans])).not.toMatch(/S3CRET|b0und/);
});

const series = (sql, n) => sql`select generate_series(1, ${n}::int)`;

test.each([
  ['alone', series],
  ['in transactions', (sql, n) => sql.begin((inner) => series(inner, n))],
])('200 requests on a pool of one each have their own queries, %s', async (_, ask) => {
  const sql = open();
  expect.hasAssertions();
  await expectOwnQueries(
    (n) => ask(sql, n),
    ({ db }) => (db.statement.includes('series') ? db.rows : undefined),
  );
});

test.each([
  ['a transaction', (sql) => sql.begin(() => delay(400))],
  ['a slow query', (sql) => sql`select pg_sleep(0.4)`],
])('the time behind %s is a wait for a connection', async (_, hold) => {
  const { warningOf } = await captureQueries({
    profiles: { Default: { executionTimeThreshold: 150 } },
  });
  const sql = open();
  await sql`select 1`;
  const holder = request('holder', async () => await hold(sql));
  await delay(20);
  await Promise.all([
    holder,
    request('query', async () => await sql`select 1`),
    request('transaction', () => sql.begin((inner) => inner`select 1`)),
  ]);
  for (const id of ['query', 'transaction'])
    expect(warningOf(id).message).toMatch(/Time: waiting for a connection \d{3}/);
});

test('a version without channels gets one notice', async () => {
  const app = project({
    'node_modules/postgres/package.json': {
      name: 'postgres',
      version: '3.4.7',
      main: 'cjs/src/index.js',
    },
    'node_modules/postgres/cjs/src/index.js': '',
    'app.cjs': `require('overtime-apm').withActivity('job', () => require('postgres'));`,
  });
  expect((await app.run('app.cjs')).stderr).toBe(
    'overtime-apm: postgres 3.4.7 is not a version that we know, so it is left alone.\n',
  );
});
