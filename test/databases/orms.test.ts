import { sql as drizzleSql } from 'drizzle-orm';
import { drizzle as drizzleOnMysql } from 'drizzle-orm/mysql2';
import { drizzle as drizzleOnPg } from 'drizzle-orm/node-postgres';
import { Kysely, MysqlDialect, PostgresDialect } from 'kysely';
import { DataTypes } from 'sequelize';
import { DataSource, EntitySchema } from 'typeorm';
import { describe, expect, onTestFinished, test } from 'vitest';
import { closing, knexOn, mysqlPool, pgPool, sequelizeOn } from './pools.js';
import { expectOwnQueries, servers, unique } from './support.js';

/** Each opens a pool of one, and gives a function that finds the row with an id. */
const ORMS = {
  knex(system, table) {
    const db = knexOn(system === 'mysql' ? 'mysql2' : 'pg', servers[system], 1);
    return (id) => db(table).where({ id });
  },
  Sequelize(system, table) {
    const id = { type: DataTypes.INTEGER, primaryKey: true };
    const options = { tableName: table, timestamps: false };
    const model = sequelizeOn(servers[system], 1).define('order', { id }, options);
    // Sequelize inlines the values of a `where`, and binds those of an update.
    return (n) => model.update({ id: n }, { where: { id: n } });
  },
  async TypeORM(type, name) {
    const entity = new EntitySchema({ name, columns: { id: { type: 'int', primary: true } } });
    const source = new DataSource({ type, url: servers[type], poolSize: 1, entities: [entity] });
    const repository = closing(await source.initialize(), 'destroy').getRepository(entity);
    return (id) => repository.findBy({ id: String(id) });
  },
  Drizzle(system, table) {
    const db =
      system === 'mysql'
        ? drizzleOnMysql(closing(mysqlPool(1), 'end'))
        : drizzleOnPg(closing(pgPool(1), 'end'));
    return (id) =>
      db.execute(drizzleSql`select id from ${drizzleSql.identifier(table)} where id = ${id}`);
  },
  Kysely(system, table) {
    const dialect =
      system === 'mysql'
        ? new MysqlDialect({ pool: mysqlPool(1).pool })
        : new PostgresDialect({ pool: pgPool(1) });
    const db = closing(new Kysely({ dialect }), 'destroy');
    return (id) => db.selectFrom(table).selectAll().where('id', '=', id).execute();
  },
};

for (const [system, open] of Object.entries({ postgres: pgPool, mysql: mysqlPool })) {
  describe.runIf(servers[system])(`on ${system}`, () => {
    test.each(Object.keys(ORMS))(
      '200 requests on a pool of one have their own queries through %s',
      async (name) => {
        const pool = closing(open(1), 'end');
        const table = unique('orders');
        await pool.query(`create table ${table} (id int primary key)`);
        onTestFinished(() => pool.query(`drop table ${table}`));
        expect.hasAssertions();
        await expectOwnQueries(await ORMS[name](system, table), ({ db }) =>
          db.summary.includes(table) ? db.values[0] : undefined,
        );
      },
    );
  });
}
