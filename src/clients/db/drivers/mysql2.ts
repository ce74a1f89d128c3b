// Its channels are not used: a subscriber swallows the error of a query that nobody listens to, and
// they leave out prepared statements. Every command passes through `addCommand`.
import type { Activity } from '../../../activity/activity.js';
import { patch } from '../../../activity/patch.js';
import { ownData } from '../../../format/reflection.js';
import { noteUse } from '../connections.js';
import type { Driver, Method } from '../driver.js';
import {
  abandonQueries,
  beginQuery,
  endQuery,
  inCallersContext,
  isTraced,
  noteClosed,
} from '../query.js';
import { sqlStatement } from '../statement.js';
import { instrumentPool } from './mysql2-pool.js';
import { failSql } from './sql-errors.js';

interface Connection {
  readonly config: { database?: string; host?: string; port?: number; socketPath?: string };
  readonly stream: NodeJS.EventEmitter;
  readonly _paused: boolean;
  readonly _fatalError: unknown;
  readonly _protocolError: unknown;
}

/** What the application gave, before any value was inlined. */
interface Options {
  readonly sql?: string;
  readonly values?: unknown;
  readonly statement?: { readonly query: string };
}

interface Command {
  readonly _queryOptions?: Options;
  readonly _executeOptions?: Options;
  /** Of a command that prepares a statement. */
  readonly options?: Options;
  onResult?: ((error: unknown, result?: unknown, fields?: unknown) => unknown) | undefined;
  emit(event: string, value?: unknown): boolean;
}

/** `execute` adds two commands with the same options, and only the first may hear of an error. */
const executions = new WeakMap<Options, Activity>();
const watched = new WeakSet<Connection>();

function begin(connection: Connection, options: Options): Activity | undefined {
  return beginQuery('mysql2', () => {
    const { database, host, port, socketPath } = connection.config;
    if (!watched.has(connection)) {
      watched.add(connection);
      connection.stream.once('close', () => abandon(connection));
    }
    return {
      server: {
        system: 'mysql',
        database: database || undefined,
        address: socketPath ?? host,
        port: socketPath ? undefined : port,
      },
      statement: sqlStatement(options.sql ?? options.statement?.query, 'mysql'),
      values: options.values,
      connection,
    };
  });
}

/** A command is not told of a lost connection if it has no callback, nor ever of a destroyed one. */
function abandon(connection: Connection): void {
  noteClosed(connection);
  abandonQueries(connection, connection._fatalError ?? connection._protocolError);
}

function fail(query: Activity | undefined, error: unknown): void {
  // Only the server's errors have this message. The number of any other is the operating system's.
  const isServers = ownData(Object(error), 'sqlMessage') !== undefined;
  failSql(query, error, isServers ? ownData(error as object, 'errno') : undefined);
}

function rowsOf(result: unknown, fields: unknown): unknown {
  if (!Array.isArray(result)) return ownData(Object(result), 'affectedRows');
  // Several statements give a list of results, and a list of fields for each that has rows.
  const isSeveral = Array.isArray(fields) && (fields[0] === undefined || Array.isArray(fields[0]));
  return isSeveral ? rowsOf(result.at(-1), undefined) : result.length;
}

/** A stream's query ends when its reader first falls behind: the rest of its time is the reader's. */
function followEvents(connection: Connection, command: Command, query: Activity | undefined): void {
  let rows: unknown;
  let hasRows = false;
  const emit = inCallersContext(command.emit, (event, value) => {
    if (event === 'error') fail(query, value);
    else if (event === 'end') endQuery(query, rows);
    else if (event === 'fields') [hasRows, rows] = [value !== undefined, 0];
    else if (event === 'result') rows = hasRows ? (rows as number) + 1 : rowsOf(value, undefined);
  });
  function value(this: Command, ...args: Parameters<Command['emit']>): boolean {
    const result = emit.apply(this, args);
    if (connection._paused) {
      endQuery(query);
      noteUse(connection);
    }
    return result;
  }
  Reflect.defineProperty(command, 'emit', { value, writable: true, configurable: true });
}

function follow(connection: Connection, command: Command): void {
  const { _queryOptions, _executeOptions, options: prepared, onResult } = command;
  const options = _queryOptions ?? _executeOptions;
  const query = options && begin(connection, options);
  if (query === undefined) noteUse(connection);
  else if (_executeOptions !== undefined) executions.set(_executeOptions, query);
  if (typeof onResult === 'function') {
    command.onResult = inCallersContext(onResult, (error, result, fields) => {
      if (error) fail(query ?? (prepared && executions.get(prepared)), error);
      else if (query !== undefined) endQuery(query, rowsOf(result, fields));
    });
  } else if (options !== undefined) followEvents(connection, command, query);
}

function tracingCommands(original: Method<Connection>): Method<Connection> {
  return function addCommand(...args) {
    if (isTraced('mysql2')) follow(this, args[0] as Command);
    return original.apply(this, args);
  };
}

/** What takes the place of `addCommand` once a connection is closing. */
function tracingRefusals(original: Method<Connection>): Method<Connection> {
  return function (...args) {
    const command = args[0] as Command;
    // Without a callback, the error is the connection's, and the command never ends.
    if (isTraced('mysql2') && command.onResult) follow(this, command);
    return original.apply(this, args);
  };
}

function instrumentConnection({ prototype }: { prototype: object }): void {
  patch(prototype, 'addCommand', tracingCommands);
  patch(prototype, '_addCommandClosedState', tracingRefusals);
}

export const mysql2: Driver = {
  files: [
    { name: 'mysql2', file: 'lib/connection.js', majors: [3, 3], instrument: instrumentConnection },
    { name: 'mysql2', file: 'lib/pool.js', majors: [3, 3], instrument: instrumentPool },
  ],
};
