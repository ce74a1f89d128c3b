import type { Activity } from '../../../activity/activity.js';
import { patch } from '../../../activity/patch.js';
import { ownData } from '../../../format/reflection.js';
import { noteUse } from '../connections.js';
import type { Driver, Method } from '../driver.js';
import { following } from '../following.js';
import { acquire, release } from '../pool.js';
import { beginQuery, endQuery, inCallersContext, isTraced, noteClosed } from '../query.js';
import { sqlStatement } from '../statement.js';
import { outsideRequests } from './outside-requests.js';
import { failSql, sqlStateOf } from './sql-errors.js';

type Callback = (error: unknown, result?: never) => unknown;

interface Client extends NodeJS.EventEmitter {
  readonly database?: string;
  readonly host?: string;
  readonly port?: number;
}

/** A query's settings, or an object that runs itself, such as a cursor. */
interface Config {
  readonly text?: string;
  readonly values?: unknown;
  readonly cursor?: Config;
  readonly submit?: unknown;
  callback?: unknown;
}

interface Pool {
  readonly options: { readonly max: number };
  readonly idleCount: number;
  readonly Client?: { readonly prototype: object };
}

interface Result {
  readonly rowCount?: number | null;
}

const tracedClients = new WeakSet<object>();

function begin(client: Client, [given, values]: unknown[]): Activity | undefined {
  return beginQuery('pg', () => {
    const config: Config =
      typeof given === 'string' ? { text: given } : ((given as Config).cursor ?? given!);
    return {
      server: {
        system: 'postgresql',
        database: client.database,
        address: client.host,
        port: client.port,
      },
      statement: sqlStatement(config.text, 'postgresql'),
      values: Array.isArray(values) ? values : config.values,
      connection: client,
    };
  });
}

function finish(query: Activity | undefined, error: unknown, result?: Result | Result[]): void {
  if (error == null)
    return endQuery(query, (Array.isArray(result) ? result.at(-1) : result)?.rowCount);
  failSql(query, error, sqlStateOf(error));
}

/** A cursor's query ends with its first rows: the rest of its time is its reader's. */
function followSubmitted(client: Client, submitted: object, query: Activity | undefined): void {
  const ends = {
    handleError: (error: unknown) => finish(query, error),
    handlePortalSuspended: () => (finish(query, undefined), noteUse(client)),
    handleReadyForQuery: () => finish(query, undefined, ownData(submitted, '_result') as Result),
  };
  for (const [name, before] of Object.entries(ends)) {
    const method: unknown = Reflect.get(submitted, name);
    if (typeof method !== 'function') continue;
    const value = inCallersContext(method as Callback, before);
    Reflect.defineProperty(submitted, name, { value, writable: true, configurable: true });
  }
}

function tracingQuery(original: Method<Client>): Method<Client> {
  return function query(...args) {
    if (args[0] == null || !isTraced('pg')) return original.apply(this, args);
    const config = (typeof args[0] === 'object' ? args[0] : {}) as Config;
    const activity = begin(this, args);
    if (activity === undefined) noteUse(this);
    const isSubmitted = typeof config.submit === 'function';
    const at = args.findLastIndex((each, index) => index > 0 && typeof each === 'function');
    const callback = isSubmitted ? undefined : (args[at] ?? config.callback);
    let bound: Callback | undefined;
    if (isSubmitted) followSubmitted(this, config, activity);
    else if (typeof callback === 'function') {
      bound = inCallersContext(callback as Callback, (error, result) =>
        finish(activity, error, result),
      );
      args[at < 0 ? 2 : at] = bound;
    }
    try {
      const result = original.apply(this, args);
      if (activity === undefined || isSubmitted || bound !== undefined) return result;
      return following<Result>(
        () => result,
        (rows) => finish(activity, undefined, rows),
        (error) => finish(activity, error),
      );
    } catch (error) {
      finish(activity, error);
      throw error;
    } finally {
      // Older versions leave the callback on the caller's object, which may be used again.
      if (bound !== undefined && config.callback === bound) config.callback = callback;
    }
  };
}

function followingConnection(original: Method<Client>): Method<Client> {
  const connectOutside = outsideRequests('pg')(original as Method);
  return function connect(...args) {
    if (isTraced('pg')) this.once('end', () => noteClosed(this));
    return connectOutside.apply(this, args);
  };
}

function tracingConnect(original: Method<Pool>): Method<Pool> {
  return function connect(...args) {
    const [callback] = args;
    const isCallback = typeof callback === 'function';
    const acquisition = acquire('pg', this, () => ({
      size: this.options.max,
      idle: this.idleCount,
      // The queries of `pg.native`, or of a client of the application's own, may pass us by.
      isAboveDriver: !tracedClients.has(this.Client?.prototype as object),
      // `pool.query` passes a function with two parameters, and releases the connection itself.
      isByHand: !isCallback || callback.length > 2,
    }));
    if (acquisition === undefined) return original.apply(this, args);
    const note = (error: unknown, client?: object): void =>
      client === undefined ? acquisition.failed(error) : acquisition.got(client);
    try {
      if (isCallback) return original.call(this, inCallersContext(callback as Callback, note));
      return acquisition.follow(original.apply(this, args) as Promise<object>);
    } catch (error) {
      note(error);
      throw error;
    }
  };
}

function notingRelease(original: Method<Pool>): Method<Pool> {
  return function (...args) {
    release(this, args[0] as object);
    return original.apply(this, args);
  };
}

function instrumentClient({ prototype }: { prototype: object }): void {
  tracedClients.add(prototype);
  patch(prototype, 'query', tracingQuery);
  patch(prototype, 'connect', followingConnection);
}

export const pg: Driver = {
  files: [
    { name: 'pg', file: 'lib/client.js', majors: [8, 8], instrument: instrumentClient },
    {
      name: 'pg-pool',
      file: 'index.js',
      majors: [3, 3],
      instrument({ prototype }: { prototype: object }) {
        if (!patch(prototype, '_release', notingRelease)) return;
        patch(prototype, 'connect', tracingConnect);
        // The connection may be for another request, and so may the queries that set it up.
        patch(prototype, 'newClient', outsideRequests('pg'));
      },
    },
  ],
};
