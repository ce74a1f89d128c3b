import { createRequire } from 'node:module';
import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { captureQueries, expectOwnQueries, request } from './support.js';

const require = createRequire(import.meta.url);
const hasSqlite = Number.parseInt(process.versions.node) >= 22;
if (!hasSqlite) console.warn('Both SQLite drivers need Node 22, so their tests are skipped.');

const COUNT = 'with recursive c(n) as (select 1 union all select n + 1 from c where n < 1500000)';

describe.runIf(hasSqlite).each([
  ['better-sqlite3', () => require('better-sqlite3'), ['SQLITE_CONSTRAINT_UNIQUE', 'SQLITE_ERROR']],
  ['node:sqlite', () => require('node:sqlite').DatabaseSync, ['2067', '1']],
])('%s', (_, load, [UNIQUE, ERROR]) => {
  function open() {
    const db = new (load())(':memory:');
    onTestFinished(() => void db.close());
    db.exec(`create table users (name text unique); insert into users values ('Ann'), ('Bo')`);
    return db;
  }

  test('each way to run a statement gives its result, and a record without values', async () => {
    // For better-sqlite3, which comes first, this is prepared before anything is hooked.
    const db = open();
    const insert = db.prepare('insert into users values (?)');
    const { queries, spans } = await captureQueries();
    const results = await request('r', () => {
      const { changes } = insert.run('S3CRET');
      const select = db.prepare(`select name from users where name <> 'S3CRET'`);
      db.exec('delete from users where rowid = 3');
      db.prepare('begin').run();
      return [changes, select.get().name, select.all().length, [...select.iterate()].length];
    });
    expect(results).toEqual([1, 'Ann', 2, 2]);
    expect(queries().map(({ source, db: { rows } }) => [source, rows])).toEqual([
      ['INSERT users', 1],
      ['DELETE users', undefined],
      ['BEGIN', undefined],
      ['SELECT users', 1],
      ['SELECT users', 2],
      ['SELECT users', undefined],
    ]);
    expect(spans[4].attributes).toEqual({
      'request.id': 'r',
      'db.system.name': 'sqlite',
      'db.namespace': ':memory:',
      'db.query.summary': 'SELECT users',
      'db.query.text': 'select name from users where name <> ?',
      'db.response.returned_rows': 2,
    });
    expect(JSON.stringify([queries(), spans])).not.toContain('S3CRET');
  });

  test('a failure has its code and no value, whether in preparing, running or iterating', async () => {
    const { queries, records, spans } = await captureQueries();
    const db = open();
    const late = `select json_extract('{}', iif(rowid = 1, '$', ?)) from users order by rowid`;
    for (const [work, message] of [
      [() => db.prepare('insert into users values (?)').run('Ann'), 'UNIQUE'],
      [() => db.prepare(`select 1 as a 'S3CRET'`), 'S3CRET'],
      [() => db.exec(`select 'S3CRET`), 'S3CRET'],
      [() => [...db.prepare(late).iterate('S3CRET')], 'S3CRET'],
    ]) {
      await expect(request('r', async () => work())).rejects.toThrow(message);
    }
    const failures = queries().filter(({ outcome }) => outcome === 'failure');
    expect(failures.map(({ db: { code } }) => code)).toEqual([UNIQUE, ERROR, ERROR, ERROR]);
    expect(JSON.stringify([records, spans])).not.toContain('S3CRET');
  });

  test('an iterator that is left early frees its statement', async () => {
    const { queries } = await captureQueries();
    const select = open().prepare('select name from users');
    const names = await request('r', () => {
      const [first] = select.iterate();
      return [first, ...select.all()].map(({ name }) => name);
    });
    expect(names).toEqual(['Ann', 'Ann', 'Bo']);
    expect(queries()).toHaveLength(2);
  });

  test.each([
    ['get', (db) => db.prepare(`${COUNT} select max(n) from c`).get()],
    [
      'a later row',
      (db) => [...db.prepare(`${COUNT} select n from c where n % 1499999 = 1`).iterate()],
    ],
  ])('a slow %s is named to the request that it blocks', async (__, block) => {
    const { warningOf } = await captureQueries({
      profiles: { Default: { executionTimeThreshold: 1 } },
    });
    const db = open();
    await Promise.all([
      request('victim', () => delay(30)),
      request('report', () => delay(1).then(() => block(db))),
    ]);
    expect(warningOf('victim').message).toMatch(
      /event loop blocked .* by .*SELECT.* in request report/,
    );
  });

  test('200 requests that share a statement each have their own queries', async () => {
    const select = open().prepare('select ?');
    expect.hasAssertions();
    await expectOwnQueries(
      (n) => select.get(n),
      ({ db }) => db.values[0],
    );
  });
});

test.runIf(Number.parseInt(process.versions.node) >= 24)(
  'a tag store of node:sqlite is traced',
  async () => {
    const { queries } = await captureQueries();
    const sql = new (require('node:sqlite').DatabaseSync)(':memory:').createTagStore();
    expect(await request('r', () => sql.get`select ${'S3CRET'} as word`.word)).toBe('S3CRET');
    expect(queries()).toMatchObject([{ db: { statement: 'select ? as word', rows: 1 } }]);
  },
);
