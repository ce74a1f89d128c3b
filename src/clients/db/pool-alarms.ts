// Reports the connections that are never given back, and the pools that can never move again.
import type { Activity } from '../../activity/activity.js';
import { now } from '../../activity/clock.js';
import { WARN } from '../../activity/levels.js';
import { settings } from '../../activity/settings.js';
import { clearInterval, every } from '../../activity/timers.js';
import { msText } from '../../format/duration.js';
import { write } from '../../recording/dispatch.js';
import { isWanted } from '../../recording/floors.js';
import { describeOwner, type Hold } from './connections.js';
import {
  allOf,
  DEADLOCK_MS,
  describeUse,
  isDeadlocked,
  seesQueries,
  type PoolState,
} from './pool-state.js';

const SOURCE = 'databases';
const SCAN_MS = 250;
/** Work that a request leaves behind may go on using its connection, so it must be idle as long. */
const LEAKED_AFTER_MS = 3000;
const MAX_NAMED = 3;
const APPLICATION_FRAME = /^ +at (?!.*(?:node_modules|node:|overtime-apm|<anonymous>\)$))(.+)$/m;

const busyPools = new Set<PoolState>();
let timer: NodeJS.Timeout | undefined;

function warn(kind: 'leak' | 'deadlock', activity: Activity | undefined, text: string): void {
  if (!isWanted(WARN, settings.floor(SOURCE), undefined)) return;
  const detail = { source: SOURCE, template: text.replace(/[{}]/g, '$&$&'), values: [] };
  write({ kind: 'message', level: WARN, at: now(), activity, properties: { pool: kind }, detail });
}

function describeTaker({ taker, origin }: Hold): string {
  const { kind, name, location } = taker!.site;
  if (kind === 'call') return ` by ${name}${location === undefined ? '' : ` (${location})`}`;
  // The first frame is our own, wherever this package lies.
  const frame = APPLICATION_FRAME.exec(String(origin?.stack).replace(/^ +at .*/m, ''))?.[1];
  return frame === undefined ? '' : ` at ${frame}`;
}

function reportLeak(hold: Hold, at: number): void {
  const { taker, root, connection, since } = hold;
  // Start-up code may keep a connection for good, as for LISTEN. It has no request id.
  if (hold.isReported || taker?.trace.requestId === undefined || !taker.trace.closed) return;
  const endedAt = root?.end ?? since;
  const idleMs = at - Math.max(endedAt, since, connection.usedAt);
  if (connection.running !== undefined || idleMs < LEAKED_AFTER_MS) return;
  hold.isReported = true;
  warn(
    'leak',
    root ?? taker,
    `Leaked connection: it is still held ${msText(at - endedAt)} after ${describeOwner(taker, root)} ` +
      `ended, ${describeUse(hold, at)}. It was taken${describeTaker(hold) || ' in that request'}, and has not been released.`,
  );
}

function reportDeadlock(pool: PoolState, at: number): void {
  const lasted = at - pool.movedAt;
  if (!isDeadlocked(pool, at)) pool.alarmAfter = DEADLOCK_MS;
  if (lasted < pool.alarmAfter || !isDeadlocked(pool, at)) return;
  pool.alarmAfter = lasted * 2;
  const holds = pool.holds.members;
  const named = holds
    .slice(0, MAX_NAMED)
    .map(
      (hold) =>
        `${describeOwner(hold.taker, hold.root)}${describeTaker(hold).replace(/^ /, ', taken ')}`,
    );
  if (holds.length > MAX_NAMED) named.push(`and ${holds.length - MAX_NAMED} more`);
  warn(
    'deadlock',
    holds[0]!.root,
    `Pool deadlock for ${msText(lasted)}: no connection is free. ${allOf(pool, 'are')} held by a ` +
      `request that waits for another: ${named.join('; ')}.`,
  );
}

function scan(): void {
  const at = now();
  for (const pool of busyPools) {
    for (const hold of pool.holds.members) if (seesQueries(pool, hold)) reportLeak(hold, at);
    reportDeadlock(pool, at);
    if (pool.holds.size === 0) busyPools.delete(pool);
  }
  if (busyPools.size > 0) return;
  clearInterval(timer);
  timer = undefined;
}

/** Looks after a pool for as long as it has connections out. */
export function watchPool(pool: PoolState): void {
  busyPools.add(pool);
  timer ??= every(SCAN_MS, scan);
}
