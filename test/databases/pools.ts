// Each library's pool through its own API, in the shape that `testIncidents` asks for.
import knex from 'knex';
import mysql from 'mysql2/promise';
import pg from 'pg';
import postgres from 'postgres';
import { Sequelize } from 'sequelize';
import { onTestFinished } from 'vitest';
import { servers } from './support.js';

/** Closes `pool` by its method `close` when the test is over. */
export function closing(pool, close) {
  onTestFinished(() => pool[close]());
  return pool;
}

export const pgPool = (max) => new pg.Pool({ connectionString: servers.postgres, max });
export const mysqlPool = (connectionLimit) =>
  mysql.createPool({ uri: servers.mysql, connectionLimit });
export const knexOn = (client, connection, max) =>
  closing(knex({ client, connection, pool: { min: 0, max }, useNullAsDefault: true }), 'destroy');
export const sequelizeOn = (url, max) =>
  closing(new Sequelize(url, { logging: false, pool: { max } }), 'close');

const ofDriver = (pool, take) => ({
  query: (sql) => pool.query(sql),
  async take() {
    const connection = await pool[take]();
    await connection.query('begin');
    return {
      query: (sql) => connection.query(sql),
      commit: () => connection.query('commit').then(() => connection.release()),
    };
  },
});

const ofKnex = (db) => ({
  query: async (sql) => await db.raw(sql),
  async take() {
    const transaction = await db.transaction();
    return { query: (sql) => transaction.raw(sql), commit: () => transaction.commit() };
  },
});

const ofSequelize = (db) => ({
  query: (sql) => db.query(sql),
  async take() {
    const transaction = await db.transaction();
    return { query: (sql) => db.query(sql, { transaction }), commit: () => transaction.commit() };
  },
});

export function postgresJs(max) {
  const sql = closing(postgres(servers.postgres, { max }), 'end');
  return {
    query: async (text) => await sql.unsafe(text),
    async take() {
      const reserved = await sql.reserve();
      await reserved`begin`;
      return {
        query: (text) => reserved.unsafe(text),
        commit: () => reserved`commit`.then(() => reserved.release()),
      };
    },
  };
}

const ON_POSTGRES = {
  pg: (size) => ofDriver(closing(pgPool(size), 'end'), 'connect'),
  'knex on pg': (size) => ofKnex(knexOn('pg', servers.postgres, size)),
  "knex on pg's own pool": (size) =>
    ofKnex(knex({ client: 'pg', connectionPool: closing(pgPool(size), 'end') })),
  'Sequelize on pg': (size) => ofSequelize(sequelizeOn(servers.postgres, size)),
};

const ON_MYSQL = {
  mysql2: (size) => ofDriver(closing(mysqlPool(size), 'end'), 'getConnection'),
  'knex on mysql2': (size) => ofKnex(knexOn('mysql2', servers.mysql, size)),
  'Sequelize on mysql2': (size) => ofSequelize(sequelizeOn(servers.mysql, size)),
};

/** `code` is what the server calls a missing table. */
const listed = (pools, code, hasServer) =>
  Object.entries(pools).map(([name, open]) => ({ name, open, code, hasServer }));

export const POOLS = [
  ...listed(ON_POSTGRES, '42P01', servers.isRealPostgres),
  ...listed(ON_MYSQL, '1146', servers.mysql !== undefined),
];
