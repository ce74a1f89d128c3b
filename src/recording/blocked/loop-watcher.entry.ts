// The watchdog's worker. When the main thread's heartbeat stops, it has the probe run there.
import { Session } from 'node:inspector';
import { parentPort, workerData } from 'node:worker_threads';
import {
  ENDLESS_MS,
  Gate,
  POLL_MS,
  PROBE_KEY,
  SUSPENDED_MS,
  Time,
  cpuMs,
  type Board,
} from './board.js';
import { reportEndless } from './endless.js';
import type { Sighting } from './probe.js';

/** A heartbeat that is older than this has stopped. */
const STALLED_MS = 50;
/** The time between two probes, as a share of the block so far. */
const BACK_OFF = 1 / 8;
/** A probe that has waited this long outdates the last sighting. */
const UNANSWERED_MS = 1000;

export interface WorkerSetup {
  readonly board: Board;
  /** The folder of the package's own files. */
  readonly ourFolder: string;
  /** The working directory. */
  readonly folder: string | undefined;
}

const { board, ourFolder, folder } = workerData as WorkerSetup;
const { times, gate } = board;

let block = { beat: 0, suspendedMs: 0, askAt: 0, reportAfterMs: 0 };
let sighting: Sighting | undefined;

/**
 * The answer comes through the board, so the session ends at once. The main thread then takes all
 * three steps in one interrupt, and has no session open while the application runs or exits.
 */
function ask(beat: number, at: number): void {
  if (Atomics.compareExchange(gate, 0, Gate.free, Gate.held) !== Gate.free) return;
  try {
    times[Time.askedBeat] = beat;
    times[Time.askedCpu] = cpuMs();
    times[Time.asked] = at;
    const session = new Session();
    session.connectToMainThread();
    session.post('Runtime.evaluate', { expression: `this['${PROBE_KEY}']?.()`, silent: true });
    session.disconnect();
  } finally {
    Atomics.store(gate, 0, Gate.free);
  }
}

/** Notes that the worker runs, and returns for how long the process was suspended before. */
function wake(at: number): number {
  const awake = times[Time.awake]!;
  times[Time.awake] = at;
  if (awake === 0 || at - awake <= SUSPENDED_MS) return 0;
  times[Time.suspendedFrom] = awake + POLL_MS;
  times[Time.suspendedUntil] = at;
  return at - awake - POLL_MS;
}

function look(): void {
  const at = performance.now();
  const beat = times[Time.beat]!;
  if (beat !== block.beat) block = { beat, suspendedMs: 0, askAt: 0, reportAfterMs: ENDLESS_MS };
  block.suspendedMs += wake(at);
  const ms = at - beat - block.suspendedMs;
  if (ms < STALLED_MS || Atomics.load(gate, 0) === Gate.closed) return;

  // A probe of an earlier block is not waited for: it may have failed for want of stack.
  const asked = times[Time.askedBeat] === beat ? times[Time.asked]! : 0;
  if (ms >= block.reportAfterMs) {
    block.reportAfterMs *= 2;
    const isFresh = sighting?.beat === beat && (asked === 0 || at - asked < UNANSWERED_MS);
    reportEndless(ms, isFresh ? sighting : undefined, ourFolder, folder);
  }
  if (asked !== 0 || at < block.askAt) return;
  block.askAt = at + ms * BACK_OFF;
  ask(beat, at);
}

parentPort!.on('message', (latest: Sighting) => (sighting = latest));
setInterval(look, POLL_MS);
