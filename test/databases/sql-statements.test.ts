import { describe, expect, test } from 'vitest';
import { cleanStatement } from '../../src/clients/sql/clean.js';

const { raw } = String;
const pg = 'postgresql';

describe('the text', () => {
  test.each([
    [
      pg,
      'SELECT -1.5e-3, .5, 0xFF, 1_000, a - 1, b - -2, true, c3po',
      'SELECT ?, ?, ?, ?, a - ?, b - ?, ?, c3po',
    ],
    [
      pg,
      raw`select E'a\'b', U&'\0061', B'01', $x$ $$ ' $x$, date '2020-01-01'`,
      'select ?, ?, ?, ?, date ?',
    ],
    [pg, "select E'a'\n'b\\'c', d", 'select ? ?, d'],
    [pg, ' select /* a /* b */ c */ x -- d\r\n\tfrom t ', 'select x from t'],
    [pg, 'update t set a = NULL where b is not null', 'update t set a = ? where b is not null'],
    [pg, 'select 1 where a in ($1, $2, $3) and b = $4', 'select ? where a in ($1) and b = $2'],
    [pg, 'select a1234567-89ab-cdef-0123-456789abcdef', 'select ?'],
    [pg, 'select $2, $1', 'select $2, $1'],
    [
      pg,
      'select x where (a, b) in ((1, 2), (-3, 4)) or c in (1, 2 + d)',
      'select x where (a, b) in ((?, ?)) or c in (?, ? + d)',
    ],
    [pg, "select ARRAY['a'::text,'b'::text]", 'select ARRAY[?::text]'],
    [
      pg,
      'insert into t values ($1, default), ($2, $3) on conflict do update set a = $4',
      'insert into t values ($1, default) on conflict do update set a = $2',
    ],
    [pg, raw`select a from t where p = 'C:\' and q = 'x'`, 'select a from t where p = ? and q = ?'],
    [pg, raw`select 'a\', b --'`, 'select ? …'],
    [
      pg,
      'SAVEPOINT "4f1c-sp-1"; ROLLBACK TO SAVEPOINT trx7',
      'SAVEPOINT ?; ROLLBACK TO SAVEPOINT ?',
    ],
    [
      pg,
      'declare c_81 cursor for select a from t; fetch forward 9 from c_81',
      'declare ? cursor for select a from t; fetch forward ? from ?',
    ],
    [
      pg,
      'prepare s1 as select a; execute s1(2); deallocate s1',
      'prepare ? as select a; execute ?(?); deallocate ?',
    ],
    [pg, 'ALTER USER ann WITH PASSWORD "hunter2"', 'ALTER USER ann WITH PASSWORD ?'],
    [pg, 'SET app.tenant TO acme', 'SET app.tenant TO ?'],
    ['mysql', raw`select _utf8mb4'a', x'0f', "b\"c", 1--2 # d`, 'select ?, ?, ?, ?-?'],
    [
      'mysql',
      raw`update t set a = 'O\'Brien', b = 'D\'Arcy' where c = 1`,
      'update t set a = ?, b = ? where c = ?',
    ],
    [
      'mysql',
      raw`select a from t where b = 'O\'Brien' and c = :c`,
      'select a from t where b = ? and c = :c',
    ],
    ['mysql', "select a /*!50000 , '*/ secret ' */ -- '", 'select a …'],
    ['mysql', "CREATE USER 'a'@'b' IDENTIFIED BY `hunter2`", 'CREATE USER ?@? IDENTIFIED BY ?'],
    [
      'sqlite',
      'select "t"."a", "b", [c\'] from "t" where x = "y"',
      'select "t"."a", ?, [c\'] from "t" where x = ?',
    ],
    [
      'sqlite',
      'insert into "t" ("a", "b") values ("c", @d)',
      'insert into "t" ("a", "b") values (?, @d)',
    ],
    [
      'sqlite',
      'update "t" set "a" = f(1, "x"), "b" = "y"',
      'update "t" set "a" = f(?, ?), "b" = ?',
    ],
    [
      'sqlite',
      'insert into t (a) select ? as a union all select ? as a',
      'insert into t (a) select ? as a',
    ],
    ['sqlite', 'PRAGMA key = hunter2', 'PRAGMA key = ?'],
  ] as const)('%s: %s', (dialect, sql, text) => {
    expect(cleanStatement(sql, dialect).text).toBe(text);
  });

  test.each([
    "select a from t where b = 'open",
    "select a from t where b = 'O'Brien from secret'",
    "select a from t where b = 'O'Brien' or c = 'D'Arcy'",
    'select a from t /* open',
    'select a from t where b = $x$ open $y$',
  ])('is absent for %s', (sql) => {
    expect(cleanStatement(sql, pg)).toEqual({ text: undefined, summary: 'SELECT t' });
  });

  test.each(['', ' ', '-- a', 'hunter2'])('is absent, as is the summary, for "%s"', (sql) => {
    expect(cleanStatement(sql, pg)).toEqual({ text: undefined, summary: undefined });
  });

  test('is cut after 2,000 characters', () => {
    const full = `select ${'a,'.repeat(996)}b`;
    expect(cleanStatement(full, pg).text).toBe(full);
    expect(cleanStatement(`${full}c`, pg).text).toBe(`${full.slice(0, 1998)} …`);
  });
});

test.each([
  ['select 1', 'SELECT'],
  ['SELECT "public"."User"."id" FROM "public"."User" WHERE 1=1 OFFSET $1', 'SELECT public.User'],
  [
    'SELECT DISTINCT "d"."id" FROM (SELECT "u"."id" FROM "user" "u" LEFT JOIN "photo" "p" ON a = b) "d" ORDER BY a, b',
    'SELECT user photo',
  ],
  [
    'SELECT * FROM "users" AS "u" LEFT OUTER JOIN ( "grants" AS "g" INNER JOIN "roles" AS "r" ON a = b) ON c = d',
    'SELECT users grants roles',
  ],
  [
    'select * from "users" left join lateral (select json_agg(a) from (select * from "posts" limit $1) "p") "q" on true',
    'SELECT users posts',
  ],
  [
    'select (select count(*) from lines), extract(year from day) from orders o, shops where a is distinct from b for update',
    'SELECT orders shops SELECT lines',
  ],
  [
    'with recursive a as (select * from orders), b(x) as (delete from carts returning *) insert into log select * from a, b',
    'SELECT orders DELETE carts INSERT log',
  ],
  [
    'insert into t (a) values (replace(a, b, c)) on conflict (a) do update set a = 1, b = 2',
    'INSERT t',
  ],
  ['insert or replace into t select * from u', 'INSERT t SELECT u'],
  ['update only t set a = 1, b = 2 from u where c', 'UPDATE t u'],
  ['delete from t using u where a', 'DELETE t u'],
  ['merge into t using u on a when matched then update set b = 1', 'MERGE t u'],
  ['(select a from t) union (select a from t)', 'SELECT t'],
  [
    'START TRANSACTION; update t set a = 1; update t set a = 2; commit;',
    'START TRANSACTION UPDATE t COMMIT',
  ],
  ['rollback to savepoint typeorm_1', 'ROLLBACK TO SAVEPOINT'],
  ['explain analyze delete from t', 'EXPLAIN DELETE t'],
  ['create unique index if not exists i on t (a)', 'CREATE INDEX i'],
  ['select * from a join b on case when x then array[y, z] end join c using (id)', 'SELECT a b c'],
  ['truncate table only t', 'TRUNCATE t'],
  ['SELECT * FROM (SELECT * FROM users LIMIT 2) AS u JOIN roles ON a', 'SELECT users roles'],
  ['select a from t union all select a from u', 'SELECT t u'],
  ['select * from t join lateral (select * from u) v on a', 'SELECT t u'],
  ['call app.pay(1)', 'CALL app.pay'],
  ['select * from "a""b\nc"', 'SELECT a"b c'],
  [`select * from ${'t'.repeat(248)}, u`, `SELECT ${'t'.repeat(248)}`],
  [`select * from ${'t'.repeat(249)}`, 'SELECT'],
])('the summary of %s', (sql, summary) => {
  expect(cleanStatement(sql, pg).summary).toBe(summary);
});
