// Who holds a pool's connections, and who waits for one.
import type { Activity } from '../../activity/activity.js';
import { now } from '../../activity/clock.js';
import { asOwnWork } from '../../activity/own-work.js';
import type { Obstacle } from '../../activity/record.js';
import { settings } from '../../activity/settings.js';
import { SiteCache } from '../../activity/site-cache.js';
import { begin, newActivity } from '../../recording/begin.js';
import { end, fail } from '../../recording/end.js';
import { watch } from '../../recording/watchdog.js';
import { connectionOf, rootOf, type Hold } from './connections.js';
import { endTransaction } from './locks.js';
import { cedeSpan } from './other-tracer.js';
import { watchPool } from './pool-alarms.js';
import { whoHolds, type PoolState } from './pool-state.js';
import { isTraced, queryingActivity } from './query.js';
import { WaitDetail } from './wait-detail.js';

const MAX_RECENT_HOLDS = 64;

/** How a driver's pool stands at the moment that it is asked for a connection. */
export interface PoolCounts {
  /** The most connections that it opens; `Infinity` without a limit. */
  readonly size: number;
  readonly idle: number;
  /** The application itself asks, and will have to give the connection back. */
  readonly isByHand?: boolean | undefined;
}

const sites = new SiteCache((profile, name) => ({ kind: 'task', name: name!, profile }));
const pools = new WeakMap<object, PoolState>();

/** One request for a connection. The driver calls one of its two methods. */
export class Acquisition {
  private readonly taker = queryingActivity();
  private readonly origin: Hold['origin'];
  private wait: Activity | undefined;

  constructor(
    private readonly pool: PoolState,
    { size, idle, isByHand }: PoolCounts,
    driver: string,
    driversPool: object,
  ) {
    const { taker } = this;
    const ahead = pool.waiting.size;
    pool.size = size;
    pool.waiting.set(this, taker);
    if (isByHand && taker !== undefined && taker.site.kind !== 'call') {
      Error.captureStackTrace((this.origin = {}), acquire);
    }
    if (taker === undefined || idle > ahead) return;
    const isFull = pool.holds.size + ahead >= size;
    const name = isFull ? 'waiting for a connection' : 'opening a connection';
    const wait = newActivity(sites.get(settings.databases?.profile, name), taker);
    wait.detail = new WaitDetail((): Obstacle | undefined =>
      isFull ? whoHolds(pool, wait, ahead) : undefined,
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

  private hold(driversOwn: object): void {
    const { pool, taker, origin } = this;
    const connection = connectionOf(driversOwn);
    if (connection.hold !== undefined) pool.holds.delete(connection.hold);
    connection.hold = {
      connection,
      taker,
      root: taker && rootOf(taker),
      origin,
      since: (pool.movedAt = now()),
      until: undefined,
      slowest: undefined,
      last: undefined,
      isReported: false,
    };
    pool.holds.add(connection.hold);
    watchPool(pool);
  }
}

function stateOf(driversPool: object): PoolState {
  let pool = pools.get(driversPool);
  if (pool === undefined) {
    pool = {
      size: Infinity,
      holds: new Set(),
      waiting: new Map(),
      recent: [],
      movedAt: 0,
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

function noteRelease(driversPool: object, driversOwn: object): void {
  const pool = pools.get(driversPool);
  const connection = connectionOf(driversOwn);
  const { hold } = connection;
  if (hold === undefined || !pool?.holds.delete(hold)) return;
  hold.until = pool.movedAt = now();
  connection.hold = undefined;
  endTransaction(connection);
  if (pool.waiting.size === 0) pool.recent.length = 0;
  else if (pool.recent.push(hold) > MAX_RECENT_HOLDS) pool.recent.shift();
}

/** A connection goes back to its pool, or is taken out of it for good. */
export function release(driversPool: object, connection: object): void {
  asOwnWork(noteRelease, driversPool, connection);
}
