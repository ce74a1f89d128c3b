import type { Activity } from '../../../activity/activity.js';
import { noticeOnce } from '../../../activity/notice.js';
import { asOwnWork } from '../../../activity/own-work.js';
import { patch } from '../../../activity/patch.js';
import { settings } from '../../../activity/settings.js';
import { showMessageAs } from '../../../format/reworded.js';
import { isError, ownData } from '../../../format/reflection.js';
import type { Driver, DriverFile, Method } from '../driver.js';
import { acquire, release } from '../pool.js';
import {
  beginQuery,
  endQuery,
  failQuery,
  isTraced,
  queryingActivity,
  type Query,
} from '../query.js';
import { following } from '../following.js';
import { outsideRequests } from './outside-requests.js';
import { mongoStatement, operationOf } from './mongodb-statement.js';

const DRIVER = 'mongodb';
/** How long the server holds a tailing cursor's `getMore` unless it is told otherwise. */
const DEFAULT_AWAIT_MS = 1000;

/** A connection that is in use can be asked to authenticate again. */
const HOUSEKEEPING = /^(?:saslStart|saslContinue|authenticate|getnonce|endSessions)$/;
const TAKES_PASSWORD = /^(?:createUser|updateUser|hello|isMaster|copydb\w*)$/i;
const WRITES = /^(?:insert|update|delete)$/;
/** Where the server's message begins to quote a value or a document. */
const QUOTED = /(?:['"{]|\[ |(?<=[Vv]alue: ))[^]*/;

interface Pool {
  readonly options: {
    readonly maxPoolSize: number;
    readonly hostAddress: { host?: string; port?: number; socketPath?: string };
  };
  readonly availableConnectionCount: number;
}

interface Refusal {
  readonly code?: unknown;
  readonly errmsg?: unknown;
}

/** A plain document, or one that is parsed only as far as it is read. */
interface Reply {
  has?(name: string): boolean;
  toObject?(): Reply;
  readonly batchSize?: number;
  readonly cursor?: { readonly firstBatch?: unknown[]; readonly nextBatch?: unknown[] };
  readonly n?: unknown;
  readonly nModified?: unknown;
  readonly writeErrors?: readonly Refusal[];
  readonly writeConcernError?: Refusal;
}

type Sent = [namespace: { db: string }, command: object, options?: { awaitData?: boolean }];

/** Those that a pool has handed out: no monitor's, and none that has yet to authenticate. */
const checkedOut = new WeakMap<object, Pool>();

function describe(connection: object, [{ db }, command, options]: Sent): Query {
  const { host, port, socketPath } = checkedOut.get(connection)!.options.hostAddress;
  const statement = mongoStatement(command);
  const { operation = 'hello' } = statement;
  const awaits = operation === 'getMore' && options?.awaitData === true;
  return {
    server: { system: 'mongodb', database: db, address: host ?? socketPath, port },
    statement,
    values: TAKES_PASSWORD.test(operation) ? undefined : command,
    waitsMs: awaits ? Number(ownData(command, 'maxTimeMS')) || DEFAULT_AWAIT_MS : undefined,
    connection,
  };
}

function fail(query: Activity, error: unknown): void {
  const code = asOwnWork(() => {
    if (!isError(error) || error.name !== 'MongoServerError') return undefined;
    if (!settings.databases?.includeValues)
      showMessageAs(error, error.message.replace(QUOTED, '?'));
    return Number(ownData(error, 'code')) || undefined;
  });
  failQuery(query, error, code);
}

/** The rows of a reply, or the error in it: a write that was refused is answered with `ok`. */
function read(operation: string, reply: Reply): number | Error | undefined {
  const isLazy = typeof reply.has === 'function';
  if (isLazy && reply.has!('cursor')) return reply.batchSize;
  const isWrite = WRITES.test(operation);
  if (isLazy && !isWrite && !reply.has!('writeConcernError')) return undefined;
  const { cursor, n, nModified, writeErrors, writeConcernError } = isLazy
    ? reply.toObject!()
    : reply;
  const refusal = writeErrors?.[0] ?? writeConcernError;
  if (refusal === undefined) {
    return isWrite ? Number(nModified ?? n) : (cursor?.firstBatch ?? cursor?.nextBatch)?.length;
  }
  // The driver makes its own error only later. This one has no stack, which would be all ours.
  const error = new Error(String(refusal.errmsg));
  return Object.assign(error, { name: 'MongoServerError', code: Number(refusal.code), stack: '' });
}

function tracingCommand(original: Method<object>): Method<object> {
  return function command(...args) {
    const isWanted = checkedOut.has(this) && queryingActivity() !== undefined;
    const operation = isWanted ? (asOwnWork(operationOf, args[1] as object) ?? '') : undefined;
    if (operation === undefined || HOUSEKEEPING.test(operation)) return original.apply(this, args);
    const query = beginQuery(DRIVER, () => describe(this, args as Sent));
    if (query === undefined) return original.apply(this, args);
    return following(
      () => original.apply(this, args),
      (reply: Reply) => {
        const outcome = asOwnWork(read, operation, reply);
        if (isError(outcome)) fail(query, outcome);
        // A write that asks for no answer has no count.
        else endQuery(query, Number.isNaN(outcome) ? undefined : outcome);
      },
      (error) => fail(query, error),
    );
  };
}

function tracingCheckOut(original: Method<Pool>): Method<Pool> {
  return function checkOut(...args) {
    if (!isTraced(DRIVER)) return original.apply(this, args);
    // The first releases of version 6 pass callbacks, which run in other requests' contexts.
    if (typeof args[0] === 'function') {
      noticeOnce('This release of mongodb 6 is older than those we know, so it is left alone.');
      return original.apply(this, args);
    }
    const acquisition = acquire(DRIVER, this, () => ({
      size: this.options.maxPoolSize || Infinity,
      idle: this.availableConnectionCount,
    }));
    return following(
      () => original.apply(this, args),
      (connection: object) => {
        checkedOut.set(connection, this);
        acquisition?.got(connection);
      },
      (error) => acquisition?.failed(error),
    );
  };
}

function notingCheckIn(original: Method<Pool>): Method<Pool> {
  return function checkIn(...args) {
    release(this, args[0] as object);
    return original.apply(this, args);
  };
}

function file(path: string, exported: string, instrument: (prototype: object) => void): DriverFile {
  return {
    name: DRIVER,
    file: `lib/${path}.js`,
    majors: [6, 7],
    instrument: (exports: Record<string, { prototype: object }>) =>
      instrument(exports[exported]!.prototype),
  };
}

export const mongodb: Driver = {
  files: [
    file('cmap/connection', 'Connection', (each) => patch(each, 'command', tracingCommand)),
    file('cmap/connection_pool', 'ConnectionPool', (each) => {
      if (patch(each, 'checkIn', notingCheckIn)) patch(each, 'checkOut', tracingCheckOut);
    }),
    file('sdam/topology', 'Topology', (each) => patch(each, 'connect', outsideRequests(DRIVER))),
  ],
};
