import type { Activity } from '../activity/activity.js';
import { now } from '../activity/clock.js';
import { clearInterval, every } from '../activity/timers.js';
import { TICK_MS, noteTick, witness } from './loop-blocks.js';
import { addOpen, openCount } from './open-activities.js';
import { reportStillRunning } from './still-running.js';

const SCAN_MS = 200;

let timer: NodeJS.Timeout | undefined;
let nextScan = 0;
let wasNeeded = false;
let hasWaited = false;

function tick(): void {
  const at = now();
  const isLate = noteTick(at);
  witness?.tick(at);
  if (at < nextScan) return;
  // Just after a block, calls whose answers are waiting to be read would seem to hang.
  hasWaited = isLate && !hasWaited;
  if (hasWaited) return;
  nextScan = at + SCAN_MS;
  if (openCount() > 0) {
    reportStillRunning(at);
  } else if (!wasNeeded && witness === undefined) {
    clearInterval(timer);
    timer = undefined;
    noteTick(Infinity);
  }
  wasNeeded = false;
}

/**
 * Starts the one timer that sees a blocked event loop and hanging calls. It stops when idle, unless
 * it is the heartbeat for a witness.
 */
export function wakeWatchdog(): void {
  wasNeeded = true;
  if (timer !== undefined) return;
  timer = every(TICK_MS, tick);
  noteTick(now());
}

/** Watches an activity that stays open past the current turn of the event loop. */
export function watch(activity: Activity): void {
  if (activity.outcome !== undefined) return;
  addOpen(activity);
  if (timer === undefined) wakeWatchdog();
}
