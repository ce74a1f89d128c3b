import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import mysql from 'mysql2';
import { requestId } from 'overtime-apm';
import { describe, expect, test, vi } from 'vitest';
import { project } from '../support/project.js';
import { closing, mysqlPool } from './pools.js';
import { captureQueries, expectOwnQueries, request, servers } from './support.js';

const poolOf = (size) => closing(mysqlPool(size), 'end');
const connect = () => closing(mysql.createConnection(servers.mysql), 'destroy');
const twice = (ask) => (pool, n) => ask(pool, n).then(() => ask(pool, n));

describe.runIf(servers.mysql)('mysql2', () => {
  test('a query has its statement, server and rows, and none of the values that are inlined', async () => {
    const { queries, spans } = await captureQueries();
    const pool = poolOf(1);
    const [rows] = await request('r', async () => {
      await pool.query('select ? from absent', ['b0und']).catch(() => {});
      await pool.execute('select ? from absent', ['b0und']).catch(() => {});
      await pool.query('select from ?', ['b0und']).catch(() => {});
      await pool.query('create temporary table users (name char(9) primary key)');
      await pool.query('insert into users values (?), (?)', ['b0und', 'b0und']).catch(() => {});
      await pool.query('insert into users values (?), ("S3CRET")', ['b0und']);
      return pool.query(
        { sql: 'select name from users where name = :name', namedPlaceholders: true },
        { name: 'b0und' },
      );
    });
    expect(rows).toEqual([{ name: 'b0und' }]);
    expect(queries().map(({ db }) => db.code ?? db.rows)).toEqual([
      '1146',
      '1146',
      '1064',
      0,
      '1062',
      2,
      1,
    ]);
    const { pathname, hostname, port } = new URL(servers.mysql);
    expect(queries().at(-1).db).toMatchObject({
      system: 'mysql',
      database: pathname.slice(1),
      address: hostname,
      port: Number(port),
      summary: 'SELECT users',
    });
    expect(JSON.stringify([queries(), spans])).not.toMatch(/S3CRET|b0und/);
  });

  test.each(
    Object.entries({
      query: twice((pool, n) => pool.query('select ?', [n])),
      execute: twice((pool, n) => pool.execute('select ?', [n])),
      streams: twice(({ pool }, n) => pool.query('select ?', [n]).stream().toArray()),
      'callbacks, prepared statements and destroyed connections': ({ pool }, n) =>
        new Promise((resolve) =>
          pool.getConnection((_, connection) =>
            connection.prepare('select ?', (__, statement) =>
              statement.execute([n], () =>
                connection
                  .query('select ?', [n])
                  .on('end', () => resolve(n % 50 ? connection.release() : connection.destroy())),
              ),
            ),
          ),
        ),
    }),
  )('200 requests on a pool of one each have their own queries, with %s', async (_, ask) => {
    const pool = poolOf(1);
    expect.hasAssertions();
    await expectOwnQueries(
      (n) => ask(pool, n),
      ({ db }) => db.values[0],
      2,
    );
  });

  test('a stream gives all its rows in its own request, also to a slow reader', async () => {
    const { queries } = await captureQueries();
    const connection = connect();
    const three = 'select 1 union select 2 union select 3';
    const seen = await request('r', async () => {
      const ids = [];
      await once(
        connection.query(three).on('result', () => ids.push(requestId())),
        'end',
      );
      const slow = connection.query(three).stream({ highWaterMark: 1 });
      await vi.waitUntil(() => queries().length === 2);
      const rows = await slow.toArray();
      const failure = await connection
        .query('select absent')
        .stream()
        .toArray()
        .catch(({ errno }) => errno);
      return [ids, rows.length, failure];
    });
    expect(seen).toEqual([['r', 'r', 'r'], 3, 1054]);
    expect(queries().map(({ db }) => db.code ?? db.rows)).toEqual([3, undefined, '1054']);
  });

  test('a holder is named with its query, and a destroyed connection makes no second wait', async () => {
    const { records } = await captureQueries({
      profiles: { Default: { executionTimeThreshold: 100 } },
    });
    const pool = poolOf(1);
    await pool.query('select 1');
    const destroy = async () => (await pool.getConnection()).destroy();
    await Promise.all([
      request('holder', () => pool.query('select sleep(0.2)')),
      request('destroyer', destroy),
      request('waiter', () => pool.query('select 1')),
    ]);
    const waits = records.filter(
      ({ source, outcome }) => source.endsWith('a connection') && outcome,
    );
    expect(waits.map((wait) => wait.requestId)).toEqual(['destroyer', 'waiter']);
    expect(waits[0].message).toMatch(/by request holder \(job\) in SELECT/);
  });

  test('a query ends when its connection is lost or closed, though mysql2 tells it nothing', async () => {
    const { queries } = await captureQueries();
    const connection = connect().on('error', () => {});
    await once(connection, 'connect');
    await request('r', async () => {
      connection.query('select sleep(1)');
      await delay(10);
      connection.stream.destroy();
      await vi.waitUntil(() => queries().length > 0);
      await new Promise((resolve) => connection.query('select 1', resolve));
    });
    expect(queries().map(({ outcome }) => outcome)).toEqual(['failure', 'failure']);
  });

  test('it is found before or after us, is not loaded by us, and leaves errors unhandled', async () => {
    const work = `
      for (const event of ['uncaughtException', 'unhandledRejection'])
        process.on(event, ({ code }) => console.log(event, code));
      apm.withActivity('job', async () => {
        const pool = mysql.createPool(process.argv[2]).promise();
        await pool.query('select 1');
        await new Promise((resolve) => (process.once('unhandledRejection', resolve), pool.query('select absent')));
        mysql.createConnection(process.argv[2]).query('select absent');
        process.once('uncaughtException', () => setImmediate(process.exit));
        setTimeout(process.exit, 3000);
      });`;
    const configure = `apm.configure({ level: 'debug', exporters: [{ name: 'mine', log: ({ db, outcome }) => db && outcome && console.log('query', outcome) }] });`;
    const app = project(
      {
        'bare.cjs': `const mysql = require('mysql2'), apm = { withActivity: (_, work) => work() }; ${work}`,
        'before.mjs': `import mysql from 'mysql2'; import * as apm from 'overtime-apm'; ${configure} ${work}`,
        'after.cjs': `const apm = require('overtime-apm'); ${configure}
          if (Object.keys(require.cache).some((file) => /node_modules.(mysql2|knex|sequelize|pg)/.test(file))) throw 1;
          const mysql = require('mysql2'); ${work}`,
      },
      ['mysql2'],
    );
    const [bare, ...traced] = await Promise.all(
      ['bare.cjs', 'before.mjs', 'after.cjs'].map((file) => app.run([file, servers.mysql])),
    );
    expect(bare.stdout).toMatch(/^unhandledRejection ER_BAD_FIELD_ERROR\nuncaughtException /);
    for (const { stdout, stderr } of traced) {
      expect(stdout.match(/(?<=^query ).*/gm)).toEqual(['success', 'failure', 'failure']);
      expect([stdout.replace(/^query .*\n/gm, ''), stderr]).toEqual([bare.stdout, '']);
    }
  });
});
