// The times in which the main thread stood still through no fault of the code that it was in.
import { PerformanceObserver, type PerformanceEntry } from 'node:perf_hooks';
import { now } from '../../activity/clock.js';
import { overlap, type Interval } from '../loop-blocks.js';
import { POLL_MS, SUSPENDED_MS, Time, type Board } from './board.js';

const MAX_PAUSES = 1024;
const MIN_COLLECTION_MS = 1;

function add(pauses: Interval[], pause: Interval): void {
  if (pauses.push(pause) > MAX_PAUSES) pauses.shift();
}

function total(pauses: readonly Interval[], within: Interval): number {
  return pauses.reduce((sum, pause) => sum + overlap(pause, within), 0);
}

export class Pauses {
  private readonly collections: Interval[] = [];
  private readonly suspensions: Interval[] = [];
  private readonly observer = new PerformanceObserver((list) => this.note(list.getEntries()));

  constructor(private readonly board: Board) {
    this.observer.observe({ entryTypes: ['gc'] });
  }

  /** Node tells of a collection only in a later turn of the event loop. */
  collectingMs(within: Interval): number {
    this.note(this.observer.takeRecords());
    return total(this.collections, within);
  }

  suspendedMs(within: Interval): number {
    this.noteSuspension();
    const awake = this.board.times[Time.awake]!;
    // The main thread may be the first of the two to wake.
    const isAway = awake > 0 && now() - awake > SUSPENDED_MS;
    const ongoing = isAway ? overlap({ start: awake + POLL_MS, end: Infinity }, within) : 0;
    return total(this.suspensions, within) + ongoing;
  }

  /** Takes the latest suspension from the worker. */
  noteSuspension(): void {
    const { times } = this.board;
    const end = times[Time.suspendedUntil]!;
    if (end <= (this.suspensions.at(-1)?.end ?? 0)) return;
    add(this.suspensions, { start: times[Time.suspendedFrom]!, end });
  }

  stop(): void {
    this.observer.disconnect();
  }

  private note(entries: readonly PerformanceEntry[]): void {
    for (const { startTime: start, duration } of entries) {
      if (duration >= MIN_COLLECTION_MS) add(this.collections, { start, end: start + duration });
    }
  }
}
