// The two SQLite drivers have the same methods, and all of them return only when the work is done.
import type { Activity } from '../../../activity/activity.js';
import { now } from '../../../activity/clock.js';
import { asOwnWork } from '../../../activity/own-work.js';
import { patch } from '../../../activity/patch.js';
import { settings } from '../../../activity/settings.js';
import { showMessageAs } from '../../../format/reworded.js';
import { isError } from '../../../format/reflection.js';
import { noteRun } from '../../../recording/loop-blocks.js';
import type { Method } from '../driver.js';
import { beginQuery, endQuery, failQuery, queryingActivity } from '../query.js';
import { sqlStatement } from '../statement.js';

/** One call of a method that runs SQL. */
export interface Call {
  /** The database's file. */
  readonly file: string | undefined;
  readonly sql: unknown;
  readonly values?: unknown[];
}

export interface SqliteDriver {
  readonly name: string;
  /** SQLite's own code for an error that it raised. */
  codeOf(error: Error): unknown;
}

type Describe<Self> = (self: Self, args: unknown[]) => Call;

interface Iteration {
  begin(): Activity | undefined;
  first: Activity | undefined;
  hasBegun: boolean;
}

/** How SQLite quotes a literal back. */
const QUOTED =
  /(?<=^near )"['\d][^]*"(?=: )|(?<=^unrecognized token: |^no such column: )"[^]*"|'[^]*/;
const CHANGES_ROWS = /\b(?:INSERT|UPDATE|DELETE|REPLACE)\b/;

const ROWS: Record<string, (result: never, query: Activity) => number | undefined> = {
  get: (row: unknown) => (row === undefined ? 0 : 1),
  all: (rows: unknown[]) => rows.length,
  // After any other statement, this is still the count of the last one that changed rows.
  run: ({ changes }: { changes: number | bigint }, { site }) =>
    CHANGES_ROWS.test(site.name) ? Number(changes) : undefined,
};

const iterations = new WeakMap<object, Iteration>();

function begin({ name }: SqliteDriver, describe: () => Call): Activity | undefined {
  return beginQuery(name, () => {
    const { file, sql, values = [] } = describe();
    const [first] = values;
    const isOneList = values.length === 1 && typeof first === 'object' && first !== null;
    return {
      // A URI's options may have a key in them.
      server: { system: 'sqlite', database: /([^\\/?]+)(?:\?|$)/.exec(file ?? '')?.[1] },
      statement: sqlStatement(sql, 'sqlite'),
      values: isOneList ? first : values.length > 0 ? values : undefined,
      isSynchronous: true,
    };
  });
}

function fail(driver: SqliteDriver, query: Activity | undefined, error: unknown): void {
  const code = asOwnWork(() => {
    const known = isError(error) ? driver.codeOf(error) : undefined;
    if (known !== undefined && !settings.databases?.includeValues) {
      showMessageAs(error as Error, (error as Error).message.replace(QUOTED, '?'));
    }
    return known;
  });
  failQuery(query, error, code);
}

/** Traces a method that runs its SQL to the end. */
export function traceRun<Self>(
  driver: SqliteDriver,
  prototype: object,
  name: string,
  describe: Describe<Self>,
): void {
  const rowsIn = ROWS[name];
  patch(prototype, name, (original: Method<Self>): Method<Self> => {
    return function (...args) {
      const query = begin(driver, () => describe(this, args));
      if (query === undefined) return original.apply(this, args);
      try {
        const result = original.apply(this, args);
        endQuery(query, rowsIn && asOwnWork(rowsIn, result as never, query));
        return result;
      } catch (error) {
        fail(driver, query, error);
        throw error;
      }
    };
  });
}

/** Traces a method that only gets a query ready, and so is recorded only when it fails. */
export function tracePrepare<Self>(
  driver: SqliteDriver,
  prototype: object,
  name: string,
  describe: Describe<Self>,
  prepared: (result: object, self: Self, args: unknown[]) => void,
): void {
  patch(prototype, name, (original: Method<Self>): Method<Self> => {
    return function (...args) {
      try {
        const result = original.apply(this, args);
        asOwnWork(prepared, result as object, this, args);
        return result;
      } catch (error) {
        fail(
          driver,
          begin(driver, () => describe(this, args)),
          error,
        );
        throw error;
      }
    };
  });
}

/** An iterator's query ends with its first row: the time between rows is its reader's. */
function tracingNext(driver: SqliteDriver, original: Method<object>): Method<object> {
  return function next(...args) {
    const iteration = iterations.get(this);
    if (iteration === undefined) return original.apply(this, args);
    const query = iteration.hasBegun ? undefined : (iteration.first = iteration.begin());
    iteration.hasBegun = true;
    const start = now();
    try {
      const step = original.apply(this, args);
      if (query !== undefined) endQuery(query);
      // The search for a later row can block the event loop too.
      else if (iteration.first !== undefined) asOwnWork(noteRun, iteration.first, start, now());
      return step;
    } catch (error) {
      fail(driver, query ?? iteration.begin(), error);
      throw error;
    }
  };
}

/** Traces `run`, `get`, `all` and `iterate`. */
export function traceStatements<Self>(
  driver: SqliteDriver,
  prototype: object,
  describe: Describe<Self>,
): void {
  for (const name of Object.keys(ROWS)) traceRun(driver, prototype, name, describe);
  tracePrepare(driver, prototype, 'iterate', describe, (iterator, self, args) => {
    if (queryingActivity() === undefined) return;
    patch(Reflect.getPrototypeOf(iterator), 'next', (next: Method<object>) =>
      tracingNext(driver, next),
    );
    const beginStep = (): Activity | undefined => begin(driver, () => describe(self, args));
    iterations.set(iterator, { begin: beginStep, first: undefined, hasBegun: false });
  });
}
