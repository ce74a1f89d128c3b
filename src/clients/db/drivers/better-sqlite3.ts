import { whenLoaded } from '../../../activity/loaded-modules.js';
import { ownData } from '../../../format/reflection.js';
import type { Driver } from '../driver.js';
import {
  tracePrepare,
  traceRun,
  traceStatements,
  type Call,
  type SqliteDriver,
} from './sqlite-calls.js';

interface Database {
  readonly name: string;
}

interface Statement {
  readonly source: string;
  readonly database: Database;
}

const driver: SqliteDriver = {
  name: 'better-sqlite3',
  codeOf: (error) => (error.name === 'SqliteError' ? ownData(error, 'code') : undefined),
};

const library = { name: driver.name, majors: [11, 13] } as const;
/** From version 13 on, each platform has a binary and an entry point of its own. */
const PLATFORMS = [process.platform, 'linuxmusl'].map((system) => `${system}-${process.arch}`);

const instrumented = new WeakSet<object>();

function instrumentStatements(prototype: object): void {
  if (instrumented.has(prototype)) return;
  instrumented.add(prototype);
  traceStatements(driver, prototype, ({ source, database }: Statement, values) => ({
    file: database?.name,
    sql: source,
    values,
  }));
}

function instrument({ prototype }: { prototype: object }): void {
  const describe = ({ name }: Database, [sql]: unknown[]): Call => ({ file: name, sql });
  traceRun(driver, prototype, 'exec', describe);
  tracePrepare(driver, prototype, 'prepare', describe, (statement) =>
    instrumentStatements(Reflect.getPrototypeOf(statement)!),
  );
}

export const betterSqlite3: Driver = {
  files: ['index', ...PLATFORMS].map((name) => ({
    ...library,
    file: `lib/${name}.js`,
    instrument,
  })),
  // Statements are often all prepared before we start. Then only the binary leads to their class.
  start() {
    for (const name of [
      'build/Release/better_sqlite3',
      ...PLATFORMS.map((each) => `prebuilds/${each}`),
    ]) {
      whenLoaded<{ Statement: { prototype: object } }>(
        { ...library, file: `${name}.node` },
        ({ exports }) => instrumentStatements(exports.Statement.prototype),
      );
    }
  },
};
