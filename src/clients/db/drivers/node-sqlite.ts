import { whenBuiltinLoaded } from '../../../activity/loaded-builtins.js';
import { asOwnWork } from '../../../activity/own-work.js';
import { patch } from '../../../activity/patch.js';
import { ownData } from '../../../format/reflection.js';
import type { Driver, Method } from '../driver.js';
import {
  tracePrepare,
  traceRun,
  traceStatements,
  type Call,
  type SqliteDriver,
} from './sqlite-calls.js';

interface Database {
  /** Null for a database in memory. */
  location?(): string | null;
}

interface Statement {
  readonly sourceSQL: string;
}

type Exports = Record<'DatabaseSync' | 'StatementSync', { prototype: object }>;

const driver: SqliteDriver = { name: 'node:sqlite', codeOf: (error) => ownData(error, 'errcode') };

/** A statement does not lead back to its database. */
const databases = new WeakMap<object, Database>();

/** These objects throw when they are read after they have been closed. */
function unlessClosed<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function fileOf(database: Database | undefined): string | undefined {
  return unlessClosed(() => database?.location && (database.location() ?? ':memory:'));
}

function tracingTagStores(original: Method): Method {
  const describe = ({ db }: { db: Database }, [parts, ...values]: unknown[]): Call => ({
    file: fileOf(db),
    sql: Array.isArray(parts) ? parts.join('?') : undefined,
    values,
  });
  return function createTagStore(...args) {
    const store = original.apply(this, args) as object;
    asOwnWork(() => traceStatements(driver, Reflect.getPrototypeOf(store)!, describe));
    return store;
  };
}

function instrument({ DatabaseSync: { prototype }, StatementSync }: Exports): void {
  const describe = (database: Database, [sql]: unknown[]): Call => ({
    file: fileOf(database),
    sql,
  });
  traceRun(driver, prototype, 'exec', describe);
  tracePrepare(driver, prototype, 'prepare', describe, (statement, database) =>
    databases.set(statement, database),
  );
  patch(prototype, 'createTagStore', tracingTagStores);
  traceStatements(driver, StatementSync.prototype, (statement: Statement, values) => ({
    file: fileOf(databases.get(statement)),
    sql: unlessClosed(() => statement.sourceSQL),
    values,
  }));
}

export const nodeSqlite: Driver = { start: () => whenBuiltinLoaded('sqlite', instrument) };
