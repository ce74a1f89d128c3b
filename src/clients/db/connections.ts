// What each connection is doing and for whom, so that a request which waits can be told who is in
// its way.
import type { Activity } from '../../activity/activity.js';
import { now } from '../../activity/clock.js';
import { Roster } from './roster.js';
import type { Statement } from './statement.js';

/** One connection's time out of its pool. */
export interface Hold {
  readonly connection: Connection;
  /** The call that took it and that call's root, unless it was taken outside any activity. */
  readonly taker: Activity | undefined;
  readonly root: Activity | undefined;
  /** The stack of the code that took it, where no timed call stands for that. */
  readonly origin: { stack?: unknown } | undefined;
  readonly since: number;
  until: number | undefined;
  /** The query that has taken longest, and the last one that did more than end a transaction. */
  slowest: Activity | undefined;
  last: Activity | undefined;
  isReported: boolean;
}

export class Connection {
  hold: Hold | undefined = undefined;
  /** The queries that have not been answered, oldest first. */
  readonly unanswered = new Roster<Activity>();
  /** When it was last seen at work; 0 if never. */
  usedAt = 0;

  get running(): Activity | undefined {
    return this.unanswered.members[0];
  }

  began(query: Activity, { transaction }: Statement): void {
    this.unanswered.add(query);
    this.usedAt = query.start;
    if (this.hold !== undefined && transaction !== 'ends') this.hold.last = query;
  }

  ended(query: Activity): void {
    this.unanswered.delete(query);
    this.usedAt = now();
    if (this.hold !== undefined) noteSlowest(this.hold, query, this.usedAt);
  }
}

export function noteSlowest(hold: Hold, query: Activity, at: number): void {
  const { slowest } = hold;
  if (!slowest || at - query.start > slowest.end - slowest.start) hold.slowest = query;
}

const connections = new WeakMap<object, Connection>();

/** What is known of a driver's connection object. */
export function connectionOf(driversOwn: object): Connection {
  let connection = connections.get(driversOwn);
  if (connection === undefined) connections.set(driversOwn, (connection = new Connection()));
  return connection;
}

/** A connection does work that is no query of ours, so it is not idle. */
export function noteUse(driversOwn: object): void {
  connectionOf(driversOwn).usedAt = now();
}

export function rootOf(activity: Activity): Activity | undefined {
  let root: Activity | undefined = activity;
  while (root !== undefined && root.depth > 0) root = root.parent;
  return root;
}

/** `request 7f3a… (POST /checkout)`, with the whole id. */
export function describeOwner(activity: Activity | undefined, root: Activity | undefined): string {
  if (activity === undefined) return 'work outside any request';
  root?.detail?.rename();
  const { name } = (root ?? activity).site;
  const { requestId } = activity.trace;
  return requestId === undefined ? name : `request ${requestId} (${name})`;
}
