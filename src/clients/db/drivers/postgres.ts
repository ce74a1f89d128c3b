// postgres.js tells of a query as it is queued, and only at its end where it was sent.
import type { Activity } from '../../../activity/activity.js';
import { listen } from '../../../activity/channels.js';
import { now } from '../../../activity/clock.js';
import { asOwnWork } from '../../../activity/own-work.js';
import type { Driver } from '../driver.js';
import { noteWait } from '../pool.js';
import {
  beginQuery,
  endQuery,
  isTraced,
  noteClosed,
  placeQuery,
  queryingActivity,
} from '../query.js';
import type { QueryDetail } from '../query-detail.js';
import { sqlStatement } from '../statement.js';
import { failSql, sqlStateOf } from './sql-errors.js';

const MIN_WAIT_MS = 1;

/** The driver fills in one object for each query as it goes. */
interface Sent {
  readonly query: string | null;
  readonly database: string;
  readonly host: string | null;
  readonly port: number | null;
  readonly connection: number | null;
  readonly count: number | null;
  readonly error?: unknown;
}

interface Transaction {
  readonly connection: number | null;
}

interface PoolEvent {
  readonly event: string;
  readonly connection: number;
}

const queries = new WeakMap<Sent, Activity>();
/** The transactions that wait for a connection, oldest first. */
const waiting = new Map<Transaction, { readonly parent: Activity; readonly since: number }>();
/** The open connections by id, with when each last became free: a query from before that waited. */
const connections = new Map<number | null, { freeAt: number }>();
/** The commits and rollbacks that have not been answered. A statement they let through may be first. */
const endings = new Set<Sent>();

function onPoolEvent({ event, connection }: PoolEvent): void {
  if (event === 'open' || (event === 'release' && connections.has(connection)))
    noteFree(connection);
  else if (event === 'close' && connections.has(connection)) {
    noteClosed(connections.get(connection)!);
    connections.delete(connection);
  }
}

function noteFree(id: number): void {
  const connection = connections.get(id);
  if (connection === undefined) connections.set(id, { freeAt: now() });
  else connection.freeAt = now();
}

function onTransaction(transaction: Transaction): void {
  const parent = queryingActivity();
  if (parent && isTraced('postgres')) waiting.set(transaction, { parent, since: now() });
}

function endWait(transaction: Transaction): void {
  const wait = waiting.get(transaction);
  if (wait === undefined) return;
  waiting.delete(transaction);
  const at = now();
  if (at - wait.since >= MIN_WAIT_MS) noteWait(wait.parent, wait.since, at);
}

function onQueued(sent: Sent): void {
  const query = beginQuery('postgres', () => {
    const statement = sqlStatement(sent.query, 'postgresql');
    // Nothing says that a transaction has got its connection, but its `begin` follows at once.
    if (statement.transaction === 'begins') {
      for (const each of waiting.keys()) if (each.connection !== null) endWait(each);
    }
    if (statement.transaction === 'ends') endings.add(sent);
    return { server: { system: 'postgresql', database: sent.database }, statement };
  });
  if (query !== undefined) queries.set(sent, query);
}

function place(sent: Sent): void {
  const query = queries.get(sent);
  if (query === undefined || sent.host === null) return;
  Object.assign((query.detail as QueryDetail).server, { address: sent.host, port: sent.port });
  const connection = connections.get(sent.connection);
  if (connection !== undefined) placeQuery(query, connection);
}

function onAnswered(sent: Sent): void {
  const { error, count } = sent;
  const connection = connections.get(sent.connection);
  const freeAt = connection?.freeAt ?? 0;
  // A connection from before we listened is known from here on. One that has closed gives an error.
  if (connection !== undefined || (error === undefined && sent.connection !== null))
    noteFree(sent.connection!);
  endings.delete(sent);
  const query = queries.get(sent);
  if (query === undefined) return;
  place(sent);
  endings.forEach(place);
  if (freeAt - query.start >= MIN_WAIT_MS) {
    noteWait(query.parent!, query.start, freeAt);
    Object.assign(query, { start: freeAt });
  }
  if (error === undefined) return endQuery(query, count);
  failSql(query, error, sqlStateOf(error));
}

function on<Message>(name: string, listener: (message: Message) => void): void {
  listen<Message>(name, (message) => asOwnWork(listener, message));
}

export const postgres: Driver = {
  // Only versions before 4 have this file, and no channels. It is named for the notice that they get.
  files: [{ name: 'postgres', file: 'cjs/src/index.js', majors: [4, 4], instrument() {} }],
  start() {
    on('postgres:pool', onPoolEvent);
    on('tracing:postgres:query:start', onQueued);
    on('tracing:postgres:query:asyncStart', onAnswered);
    on('tracing:postgres:transaction:start', onTransaction);
    on('tracing:postgres:transaction:asyncStart', endWait);
  },
};
