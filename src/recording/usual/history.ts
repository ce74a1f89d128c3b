// What is usual is what several of the last windows agree on, so an incident that fills one or two
// of them teaches nothing.
import type { Usual } from '../../activity/record.js';
import { FALLBACK_THRESHOLD_MS } from '../../activity/settings.js';
import { Baseline, SLOWDOWN_RATIO, type Learnt } from './baseline.js';
import { Window, type Summary } from './window.js';

/** A shorter delay is a garbage collection or a busy moment, however quick the call usually is. */
export const LEAST_THRESHOLD_MS = 100;

/** The first calls load code and open connections. */
const WARM_UP_CALLS = 5;
/** Each window has twice the calls of the one before, unless it is full and old before that. */
const FIRST_WINDOW_CALLS = 20;
const FULL_WINDOW_CALLS = 1000;
const MAX_WINDOW_CALLS = 2 ** 29;
const WINDOW_MS = 60_000;
const MAX_WINDOWS = 7;

/** The threshold is this many times the slowest that is usual, and more while little is known. */
const MARGIN = 2;
const EARLY_MARGIN = 3;
const SETTLED_CALLS = 5000;

/** A lasting slowness, which is about to be taken as usual. */
export interface Slowdown {
  readonly usual: Usual;
  /** Absent if the call site has been slower than the fallback from the start. */
  readonly before: Usual | undefined;
  readonly thresholdMs: number;
  readonly thresholdBeforeMs: number;
  /** What held before was learnt from full windows. */
  readonly wasSettled: boolean;
}

type Figure = Exclude<keyof Summary, 'hasTooManySlow'>;

function highest(windows: readonly Summary[], figure: Figure, rank: number): number {
  return windows.map((window) => window[figure]).sort((a, b) => b - a)[rank - 1]!;
}

function twoDigits(ms: number): number {
  return Number(ms.toPrecision(2));
}

/** It tells of the threshold that has risen more. */
function slowdown(before: Usual, lowest: Learnt, learnt: Learnt): Slowdown {
  const rise = learnt.thresholdMs - lowest.thresholdMs;
  const unblockedRise = learnt.unblockedThresholdMs - lowest.unblockedThresholdMs;
  const which = unblockedRise > rise ? 'unblockedThresholdMs' : 'thresholdMs';
  return {
    usual: learnt.usual,
    before,
    thresholdMs: learnt[which],
    thresholdBeforeMs: lowest[which],
    wasSettled: lowest.isSettled,
  };
}

/** The durations of one route or call site, in about 3 KB. */
export class History {
  thresholdMs = FALLBACK_THRESHOLD_MS;
  private unblockedThresholdMs = Infinity;
  /** Absent until the first window has closed. */
  usual: Usual | undefined = undefined;
  private warmUpCalls = WARM_UP_CALLS;
  private quickestMs = Infinity;
  /** The first calls that passed the fallback. */
  private slowFirstCalls: number[] | undefined = undefined;
  /** A typical call above this is news: at first the fallback, then well over what has been said. */
  private slowStartMs = FALLBACK_THRESHOLD_MS;
  private window: Window | undefined = undefined;
  private windowCalls = FIRST_WINDOW_CALLS;
  private windowEnd = Infinity;
  private closed: Summary[] = [];
  private baseline: Baseline | undefined = undefined;

  /** The threshold of a call during which the event loop was blocked for `blockedMs`. */
  thresholdWith(blockedMs: number): number {
    return Math.min(this.thresholdMs, this.unblockedThresholdMs + Math.round(blockedMs));
  }

  /** Adds a call that ended at the time `at`. */
  add(ms: number, at: number, unblockedMs = ms): Slowdown | undefined {
    const { window } = this;
    if (window === undefined) return this.warmUp(ms);
    if (this.usual === undefined) this.followQuickest(ms);
    window.add(ms, unblockedMs);
    const { count } = window;
    const isClosing =
      count >= this.windowCalls || (at >= this.windowEnd && count >= FULL_WINDOW_CALLS);
    return isClosing ? this.review(window, at) : undefined;
  }

  private warmUp(ms: number): Slowdown | undefined {
    this.quickestMs = Math.min(this.quickestMs, ms);
    if (ms > FALLBACK_THRESHOLD_MS) (this.slowFirstCalls ??= []).push(ms);
    if (--this.warmUpCalls > 0) return undefined;
    this.window = new Window();
    this.followQuickest(ms);
    const slow = this.slowFirstCalls?.sort((a, b) => b - a).map(twoDigits);
    this.slowFirstCalls = undefined;
    const p50Ms = slow?.[WARM_UP_CALLS >> 1];
    if (p50Ms === undefined || this.thresholdMs === FALLBACK_THRESHOLD_MS) return undefined;
    return this.slowStart({ p50Ms, p99Ms: slow![0]!, count: WARM_UP_CALLS }, FALLBACK_THRESHOLD_MS);
  }

  private slowStart(usual: Usual, thresholdBeforeMs: number): Slowdown | undefined {
    if (usual.p50Ms < this.slowStartMs) return undefined;
    this.slowStartMs = SLOWDOWN_RATIO * usual.p50Ms;
    const { thresholdMs } = this;
    return { usual, before: undefined, thresholdMs, thresholdBeforeMs, wasSettled: false };
  }

  /** What has never been quick need not warn of every call until the first window closes. */
  private followQuickest(ms: number): void {
    this.quickestMs = Math.min(this.quickestMs, ms);
    this.thresholdMs = Math.max(twoDigits(EARLY_MARGIN * this.quickestMs), FALLBACK_THRESHOLD_MS);
  }

  /** How many windows must agree. */
  private get quorum(): number {
    const { length } = this.closed;
    return length < 3 ? 1 : length < MAX_WINDOWS ? 2 : 3;
  }

  private review(window: Window, at: number): Slowdown | undefined {
    const { baseline, thresholdMs } = this;
    if (window.count >= this.windowCalls) {
      this.windowCalls = Math.min(2 * this.windowCalls, MAX_WINDOW_CALLS);
    }
    this.windowEnd = at + WINDOW_MS;
    const hasTooManySlow =
      baseline?.weigh(window.countPassing(baseline.lowest), window.count) === true;
    const latest = window.close(hasTooManySlow);
    this.closed = this.closed.slice(1 - MAX_WINDOWS).concat(latest);

    const before = baseline && this.slowedFrom(baseline);
    if (before !== undefined) {
      // The earlier windows are of another time, and would give the same warning again.
      this.closed = [{ ...latest, hasTooManySlow: false }];
      this.baseline = undefined;
    }
    const learnt = this.learn();
    this.thresholdMs = learnt.thresholdMs;
    this.unblockedThresholdMs = learnt.unblockedThresholdMs;
    this.usual = learnt.usual;
    this.baseline ??= new Baseline(learnt);
    this.baseline.follow(learnt, !this.closed.some((each) => each.hasTooManySlow));
    if (baseline === undefined) return this.slowStart(learnt.usual, thresholdMs);
    return before && slowdown(before, baseline.lowest, learnt);
  }

  /** What was usual, if the last windows agree that it no longer holds. */
  private slowedFrom(baseline: Baseline): Usual | undefined {
    const agree = (holds: (window: Summary) => boolean): boolean =>
      this.closed.filter(holds).length >= this.quorum;
    if (agree((each) => baseline.isQuickerThan(each))) return baseline.quickest.usual;
    return agree((each) => each.hasTooManySlow) ? baseline.lowest.usual : undefined;
  }

  private learn(): Learnt {
    const { closed, quorum } = this;
    const count = closed.reduce((sum, window) => sum + window.count, 0);
    const middle = (closed.length >> 1) + 1;
    const margin = count < SETTLED_CALLS ? EARLY_MARGIN : MARGIN;
    const thresholdOver = (top: Figure): number =>
      Math.max(twoDigits(margin * highest(closed, top, quorum)), LEAST_THRESHOLD_MS);
    const calls = highest(closed, 'count', quorum);
    return {
      usual: Object.freeze({
        p50Ms: twoDigits(highest(closed, 'p50', middle)),
        p99Ms: twoDigits(highest(closed, 'p99', middle)),
        count,
      }),
      thresholdMs: thresholdOver('top'),
      unblockedThresholdMs: thresholdOver('unblockedTop'),
      typicalMs: highest(closed, 'typicalAtMost', quorum),
      calls,
      isSettled: calls >= FULL_WINDOW_CALLS,
    };
  }
}
