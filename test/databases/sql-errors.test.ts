import postgres from 'postgres';
import { expect, test } from 'vitest';
import { closing, knexOn, mysqlPool, pgPool, sequelizeOn } from './pools.js';
import { captureQueries, request, servers } from './support.js';

/** Each statement, its values, and what is shown of its error. */
const ON_POSTGRES = [
  ['select to_tsquery($1)', ['hunter "two" hunter'], 'syntax error in tsquery: ?'],
  ['select now() at time zone $1::text', ['hunter'], 'time zone ?'],
  ['select make_date($1, $2, $3)', [1987, 13, 21], 'date field value out of range: ?'],
  ['select 1 987654321', [], 'syntax error at or near ?'],
  ['select $$hunter', [], 'unterminated dollar-quoted string at or near ?'],
  [`set work_mem = 'hunter'`, [], 'invalid value for parameter "work_mem": ?'],
  ['select 1 from from', [], 'syntax error at or near "from"'],
  ['select absent', [], 'column "absent" does not exist'],
];
const ON_MYSQL = [
  ['set time_zone = ?', ['hunter'], 'Unknown or incorrect time zone: ?'],
  ['set sql_mode = ?', ['hunter'], "Variable 'sql_mode' can't be set to the value of ?"],
  ['select cast(1 as unsigned) - ?', [987654321], 'BIGINT UNSIGNED value is out of range in ?'],
  ['select 1 from absent', [], expect.stringMatching(/^Table '\w+\.absent' doesn't exist$/)],
  ['select absent', [], expect.stringMatching(/^Unknown column 'absent' in '[\w ]+'$/)],
];

for (const [name, hasServer, cases, open, method] of [
  ['pg', servers.isRealPostgres, ON_POSTGRES, () => pgPool(1), 'query'],
  ['postgres.js', servers.isRealPostgres, ON_POSTGRES, () => postgres(servers.postgres), 'unsafe'],
  ['mysql2', servers.mysql, ON_MYSQL, () => mysqlPool(1), 'query'],
]) {
  test.runIf(hasServer)(`under ${name}, the server's errors show names and no values`, async () => {
    const { queries, spans } = await captureQueries();
    const pool = closing(open(), 'end');
    const thrown = [];
    await request('r', async () => {
      for (const [sql, values] of cases)
        await pool[method](sql, values).catch(({ message }) => thrown.push(message));
    });
    expect(thrown[0]).toContain('hunter');
    expect(queries().map(({ error }) => error.message)).toEqual(cases.map((each) => each[2]));
    expect(JSON.stringify([queries(), spans])).not.toMatch(/hunter|987654321|1987-/);
  });
}

test.runIf(servers.isRealPostgres && servers.mysql).each([
  [
    'Sequelize',
    () =>
      sequelizeOn(servers.postgres, 1).query('select now() at time zone $1::text', {
        bind: ['hunter'],
      }),
  ],
  [
    'knex',
    () => knexOn('pg', servers.postgres, 1).raw('select now() at time zone ?::text', ['hunter']),
  ],
  ['mysql2/promise', () => closing(mysqlPool(1), 'end').query('set time_zone = ?', ['hunter'])],
  [
    'the application',
    () =>
      closing(pgPool(1), 'end')
        .query('select to_tsquery($1)', ['hunter two'])
        .catch(({ message }) => {
          throw new Error(`Search failed (${message}), sorry`);
        }),
  ],
])("the copy that %s makes of a server's error shows no value", async (_, ask) => {
  const { records, spans } = await captureQueries();
  await expect(request('r', async () => await ask())).rejects.toThrow('hunter');
  expect(records.at(-1)).toMatchObject({
    source: 'job',
    error: { message: expect.stringContaining('?') },
  });
  expect(JSON.stringify([records, spans])).not.toContain('hunter');
});
