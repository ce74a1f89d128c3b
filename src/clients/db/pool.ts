// Who holds a pool's connections, and who waits for one.
import { Activity } from '../../activity/activity.js';
import { now } from '../../activity/clock.js';
import { asOwnWork } from '../../activity/own-work.js';
import type { Obstacle } from '../../activity/record.js';
import { settings } from '../../activity/settings.js';
import { SiteCache } from '../../activity/site-cache.js';
import { begin, newActivity } from '../../recording/begin.js';
import { end, fail } from '../../recording/end.js';
import { watch } from '../../recording/watchdog.js';
import { connectionOf, noteSlowest, rootOf, type Hold } from './connections.js';
import { following } from './following.js';
import { endTransaction } from './locks.js';
import { cedeSpan } from './other-tracer.js';
import { watchPool } from './pool-alarms.js';
import { heldMsAt, whoHolds, type PoolState } from './pool-state.js';
import { isTraced, queryingActivity } from './query.js';
import { Roster } from './roster.js';
import { WaitDetail } from './wait-detail.js';

const MAX_RECENT_HOLDS = 64;

/** How a driver's pool stands at the moment that it is asked for a connection. */
export interface PoolCounts {
  /** The most connections that it opens; `Infinity` without a limit. */
  readonly size: number;
  readonly idle: number;
  /** `idle` leaves out the connections that are on their way to earlier callers. */
  readonly isIdleNet?: boolean | undefined;
  /** The pool is not the driver's own, as that of an ORM. */
  readonly isAboveDriver?: boolean | undefined;
  /** The application itself asks, and will have to give the connection back. */
  readonly isByHand?: boolean | undefined;
}

const WAITING = 'waiting for a connection';

const sites = new SiteCache((profile, name) => ({ kind: 'task', name: name!, profile }));
const pools = new WeakMap<object, PoolState>();

/** One request for a connection. The driver calls one of its two methods. */
export class Acquisition {
  readonly since = now();
  readonly taker = queryingActivity();
  private readonly origin: Hold['origin'];
  private wait: Activity | undefined;

  constructor(
    private readonly pool: PoolState,
    { size, idle, isIdleNet, isAboveDriver, isByHand }: PoolCounts,
    driver: string,
    driversPool: object,
  ) {
    const { taker } = this;
    const ahead = pool.waiting.size;
    pool.size = size;
    pool.isAboveDriver = isAboveDriver === true;
    pool.waiting.add(this);
    if (isByHand && taker !== undefined && taker.site.kind !== 'call') {
      Error.captureStackTrace((this.origin = {}), acquire);
    }
    if (taker === undefined || idle > (isIdleNet ? 0 : ahead)) return;
    const heldBefore = heldMsAt(pool, this.since);
    const isFull = pool.holds.size + ahead >= size;
    const name = isFull ? WAITING : 'opening a connection';
    const wait = newActivity(sites.get(settings.databases?.profile, name), taker);
    wait.detail = new WaitDetail((): Obstacle | undefined =>
      isFull ? whoHolds(pool, wait, ahead, heldBefore) : undefined,
    );
    watch(wait);
    cedeSpan(wait, driver, driversPool);
    begin(wait);
    this.wait = wait;
  }

  /** `connection` is the object that the driver's queries name too. */
  got(connection: object): void {
    if (!this.pool.waiting.delete(this)) return;
    if (this.wait !== undefined) end(this.wait, 'success');
    asOwnWork(() => this.hold(connection));
  }

  failed(error: unknown): void {
    if (this.pool.waiting.delete(this) && this.wait !== undefined) fail(this.wait, error);
  }

  /** Follows the pool's promise of a connection. The result takes that promise's place. */
  follow<Given extends object>(promise: Promise<Given>): Promise<Given> {
    return following<Given>(
      () => promise,
      (connection) => this.got(connection),
      (error) => this.failed(error),
    );
  }

  private hold(driversOwn: object): void {
    const { pool, taker, origin } = this;
    const since = move(pool);
    const connection = connectionOf(driversOwn);
    if (connection.hold !== undefined) pool.holds.delete(connection.hold);
    connection.hold = {
      connection,
      taker,
      root: taker && rootOf(taker),
      origin,
      since,
      until: undefined,
      slowest: undefined,
      last: undefined,
      isReported: false,
    };
    pool.holds.add(connection.hold);
    watchPool(pool);
  }
}

/** To be called just before the number of holds changes. It returns the time. */
function move(pool: PoolState): number {
  const at = now();
  pool.heldMs = heldMsAt(pool, at);
  return (pool.movedAt = at);
}

function stateOf(driversPool: object): PoolState {
  let pool = pools.get(driversPool);
  if (pool === undefined) {
    pool = {
      size: Infinity,
      holds: new Roster(),
      waiting: new Roster(),
      recent: [],
      isAboveDriver: false,
      movedAt: 0,
      heldMs: 0,
      alarmAfter: 0,
    };
    pools.set(driversPool, pool);
  }
  return pool;
}

/** A pool is being asked for a connection. A wait becomes an activity, beneath the current one. */
export function acquire(
  driver: string,
  driversPool: object,
  counts: () => PoolCounts,
): Acquisition | undefined {
  if (!isTraced(driver)) return undefined;
  return asOwnWork(() => new Acquisition(stateOf(driversPool), counts(), driver, driversPool));
}

/** A long hold must not make way for the many short ones that follow it, or they get the blame. */
function remember({ recent, waiting }: PoolState, hold: Hold): void {
  const first = waiting.members[0];
  if (first === undefined) return void (recent.length = 0);
  if (recent.push(hold) <= MAX_RECENT_HOLDS) return;
  const worth = recent.map(({ since, until }) => (until! < first.since ? -1 : until! - since));
  // The newer half stays, as it may be all that the latest waits have seen.
  recent.splice(worth.indexOf(Math.min(...worth.slice(0, MAX_RECENT_HOLDS / 2))), 1);
}

function noteRelease(driversPool: object, driversOwn: object): void {
  const pool = pools.get(driversPool);
  const connection = connectionOf(driversOwn);
  const { hold } = connection;
  if (hold === undefined || !pool?.holds.members.includes(hold)) return;
  hold.until = move(pool);
  pool.holds.delete(hold);
  // mysql2 gives a connection back just before it hands over the result.
  const { running } = connection;
  if (running !== undefined) noteSlowest(hold, running, hold.until);
  connection.hold = undefined;
  endTransaction(connection);
  remember(pool, hold);
}

/** A connection goes back to its pool, or is taken out of it for good. */
export function release(driversPool: object, connection: object): void {
  asOwnWork(noteRelease, driversPool, connection);
}

/** A pool closes all its connections, also those that are held. */
export function closePool(driversPool: object): void {
  pools.get(driversPool)?.holds.members.splice(0);
}

/** Records a wait for a connection that a driver tells of only when it is over. */
export function noteWait(parent: Activity, start: number, until: number): void {
  const site = sites.get(settings.databases?.profile, WAITING);
  const wait = new Activity(site, parent.trace, parent, start);
  wait.detail = new WaitDetail(() => undefined);
  begin(wait);
  end(wait, 'success', until);
}
