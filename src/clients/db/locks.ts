// The server does not tell a client that it waits for a lock. But where this process has both
// sides, a statement that ends just as another's transaction on its table does has very likely.
import type { Activity } from '../../activity/activity.js';
import { now } from '../../activity/clock.js';
import type { Obstacle } from '../../activity/record.js';
import { msText } from '../../format/duration.js';
import { describeOwner, rootOf, type Connection } from './connections.js';
import { isSameServer, type Server } from './server.js';
import type { Statement } from './statement.js';

const MAX_TRANSACTIONS = 256;
const MAX_LOCKS = 16;
const MIN_WAIT_MS = 50;
/** How soon after the end of a transaction, as a share of its own time, a waiting statement ends. */
const PROMPTLY = 0.2;
const MAX_PROMPTLY_MS = 250;
/** The codes of a timeout, a cancellation or a deadlock, in PostgreSQL and in MySQL or MariaDB. */
const CUT_SHORT = /^(?:55P03|57014|57P01|40P01|1205|1213|1317|1927|1969|3024)$/;

interface Transaction {
  readonly server: Server;
  readonly connection: Connection;
  readonly begin: Activity;
  readonly root: Activity | undefined;
  readonly locking: { readonly tables: readonly string[]; readonly query: Activity }[];
  endedAt: number | undefined;
  /** Its locks last until the server has worked through this, which can take long. */
  ending: Activity | undefined;
}

/** The open ones and the latest that have ended, oldest first. */
const transactions = new Set<Transaction>();
const open = new WeakMap<Connection, Transaction>();

export function endTransaction(connection: Connection, ending?: Activity): void {
  const transaction = open.get(connection);
  if (transaction === undefined) return;
  transaction.endedAt = now();
  transaction.ending = ending;
  open.delete(connection);
  if (transaction.locking.length === 0) transactions.delete(transaction);
}

function makeRoom(): void {
  for (const each of transactions) {
    if (each.endedAt !== undefined) return void transactions.delete(each);
  }
  transactions.delete(transactions.values().next().value!);
}

/** Follows a connection's transaction through a statement that is being sent. */
export function noteStatement(
  query: Activity,
  { transaction, locks }: Statement,
  server: Server,
  connection: Connection,
): void {
  if (transaction !== undefined) endTransaction(connection, query);
  if (transaction === 'begins') {
    const begun = {
      server,
      connection,
      begin: query,
      root: rootOf(query),
      locking: [],
      endedAt: undefined,
      ending: undefined,
    };
    if (transactions.size >= MAX_TRANSACTIONS) makeRoom();
    transactions.add(begun);
    open.set(connection, begun);
  } else if (locks !== undefined) {
    const locking = open.get(connection)?.locking;
    if (locking !== undefined && locking.length < MAX_LOCKS) locking.push({ tables: locks, query });
  }
}

/** The transaction of this process that seems to stand, or have stood, in a statement's way. */
export function lockHolder(
  query: Activity,
  { locks }: Statement,
  server: Server,
  connection: Connection | undefined,
  code: string | undefined,
): Obstacle | undefined {
  const at = query.outcome === undefined ? now() : query.end;
  if (locks === undefined || at - query.start < MIN_WAIT_MS) return undefined;
  const promptly = Math.min((at - query.start) * PROMPTLY, MAX_PROMPTLY_MS);
  const gotThrough = query.outcome === 'success' || (code !== undefined && !CUT_SHORT.test(code));
  for (const { locking, begin, root, ending, ...other } of transactions) {
    const endedAt = ending === undefined ? other.endedAt : ending.outcome ? ending.end : at;
    // A statement that got through while a transaction was still open did not wait for that.
    const fits = endedAt === undefined ? !gotThrough : at - endedAt <= promptly;
    if (!fits || other.connection === connection || !isSameServer(other.server, server)) continue;
    const held = locking.find(
      (each) =>
        each.query.outcome === 'success' &&
        each.query.end < query.start + promptly &&
        each.tables.some((table) => locks.includes(table)),
    );
    if (held === undefined) continue;
    const state = endedAt === undefined ? 'has been open for' : 'ended just before, after';
    return {
      kind: 'lock',
      requestId: begin.trace.requestId,
      text:
        `${query.site.name} probably waited for a lock: the transaction of ${describeOwner(begin, root)} ` +
        `ran ${held.query.site.name} and ${state} ${msText((endedAt ?? at) - begin.start)}.`,
    };
  }
  return undefined;
}
