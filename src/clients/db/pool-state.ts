import type { Activity } from '../../activity/activity.js';
import { now } from '../../activity/clock.js';
import type { Obstacle } from '../../activity/record.js';
import { countText, msText } from '../../format/duration.js';
import { describeOwner, type Hold } from './connections.js';
import type { Roster } from './roster.js';

/** A shorter wait is not explained. */
const MIN_WAIT_MS = 10;
/** A request may hold one connection and wait for another while it does something else. */
export const DEADLOCK_MS = 1000;

export interface PoolState {
  size: number;
  isAboveDriver: boolean;
  readonly holds: Roster<Hold>;
  /** Each request for a connection, with the activity that made it. */
  readonly waiting: Roster<{ readonly since: number; readonly taker: Activity | undefined }>;
  /** The longest holds that ended while others were waiting. */
  readonly recent: Hold[];
  /** When a connection was last taken or given back. */
  movedAt: number;
  /** The time of all holds together, until `movedAt`. */
  heldMs: number;
  /** How long a deadlock must have lasted for its next report. */
  alarmAfter: number;
}

export function heldMsAt({ heldMs, holds, movedAt }: PoolState, at: number): number {
  return heldMs + holds.size * (at - movedAt);
}

/** Under a pool of an ORM, the driver may be one whose queries we do not see. */
export function seesQueries({ isAboveDriver }: PoolState, { connection }: Hold): boolean {
  return !isAboveDriver || connection.usedAt > 0;
}

/** What a request asked for before it had this connection is work that it runs side by side. */
function waitsForAnother({ waiting }: PoolState, { taker, since }: Hold): boolean {
  if (taker === undefined) return false;
  return waiting.members.some((wait) => wait.taker?.trace === taker.trace && wait.since >= since);
}

/** Whether all connections are idle in the hands of requests that have since asked for one more. */
export function isDeadlocked(pool: PoolState, at: number): boolean {
  const { size, holds, waiting, movedAt } = pool;
  if (holds.size < size || waiting.size === 0 || at - movedAt < DEADLOCK_MS) return false;
  const isIdle = (hold: Hold): boolean =>
    seesQueries(pool, hold) &&
    hold.connection.running === undefined &&
    at - hold.connection.usedAt >= DEADLOCK_MS;
  // Each wait that times out asks this, so the queue, which may be long, is searched last.
  return holds.members.every(isIdle) && holds.members.every((hold) => waitsForAnother(pool, hold));
}

/** `in UPDATE orders`, or `idle after UPDATE orders`. */
export function describeUse({ connection, since, until, slowest, last }: Hold, at: number): string {
  const running = until === undefined ? connection.running : undefined;
  const isMostly = slowest && slowest.end - slowest.start > ((until ?? at) - since) / 2;
  const query = running ?? (isMostly ? slowest : undefined);
  if (query !== undefined) return `in ${query.site.name}`;
  if (last === undefined) return 'with no query';
  return `${until === undefined ? 'idle ' : ''}after ${last.site.name}`;
}

export function allOf({ size }: PoolState, verb: 'are' | 'were'): string {
  return size === 1 ? `The only one ${verb === 'are' ? 'is' : 'was'}` : `All ${size} ${verb}`;
}

/**
 * Who held the connections during `wait`. When that began, `ahead` others were in the queue, and
 * the pool's holds came to `heldBefore`.
 */
export function whoHolds(
  pool: PoolState,
  wait: Activity,
  ahead: number,
  heldBefore: number,
): Obstacle | undefined {
  const isOpen = wait.outcome === undefined;
  const at = isOpen ? now() : wait.end;
  if (at - wait.start < MIN_WAIT_MS) return undefined;
  // A pool that was mostly empty meanwhile was slow to connect, which is no holder's fault.
  if (heldMsAt(pool, at) - heldBefore < ((at - wait.start) * pool.size) / 2) return undefined;
  const length = ({ since, until }: Hold): number => (until ?? at) - since;
  const [longest] = [...pool.holds.members, ...pool.recent]
    .filter(({ until }) => (until ?? at) > wait.start)
    .sort((a, b) => length(b) - length(a));
  if (longest === undefined) return undefined;

  const { taker, root, until } = longest;
  const isDeadlock = isDeadlocked(pool, at);
  const hasEnded = until === undefined && taker?.trace.closed === true;
  const use = seesQueries(pool, longest) ? ` ${describeUse(longest, at)}` : '';
  const text =
    `${allOf(pool, isOpen ? 'are' : 'were')} held${pool.size === 1 ? '' : ', the longest'} ` +
    `for ${msText(length(longest))} by ${describeOwner(taker, root)}` +
    `${hasEnded ? `, which has ended${use && ','}` : ''}${use}.` +
    (ahead > 0 ? ` ${countText(ahead)} asked earlier.` : '') +
    (isDeadlock ? ' This is a deadlock: each holder waits for another connection.' : '');
  return { kind: isDeadlock ? 'deadlock' : 'pool', requestId: taker?.trace.requestId, text };
}
