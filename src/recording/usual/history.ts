// What is usual is what several of the last windows agree on, so an incident that fills one or two
// of them teaches nothing.
import type { Usual } from '../../activity/record.js';
import { FALLBACK_THRESHOLD_MS } from '../../activity/settings.js';
import { Baseline, type Learnt } from './baseline.js';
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

/** A lasting change for the worse, which is about to be taken as usual. */
export interface Slowdown {
  readonly before: Usual;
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

/** The durations of one route or call site, in about 3 KB. */
export class History {
  thresholdMs = FALLBACK_THRESHOLD_MS;
  /** Absent until the first window has closed. */
  usual: Usual | undefined = undefined;
  private warmUpCalls = WARM_UP_CALLS;
  private window: Window | undefined = undefined;
  private windowCalls = FIRST_WINDOW_CALLS;
  private windowEnd = Infinity;
  private closed: Summary[] = [];
  private baseline: Baseline | undefined = undefined;

  /** Adds a call that ended at the time `at`. */
  add(ms: number, at: number): Slowdown | undefined {
    const { window } = this;
    if (window === undefined) {
      if (--this.warmUpCalls === 0) this.window = new Window();
      return undefined;
    }
    window.add(ms);
    const { count } = window;
    const isClosing =
      count >= this.windowCalls || (at >= this.windowEnd && count >= FULL_WINDOW_CALLS);
    return isClosing ? this.review(window, at) : undefined;
  }

  /** How many windows must agree. */
  private get quorum(): number {
    const { length } = this.closed;
    return length < 3 ? 1 : length < MAX_WINDOWS ? 2 : 3;
  }

  private review(window: Window, at: number): Slowdown | undefined {
    const { baseline } = this;
    if (window.count >= this.windowCalls) {
      this.windowCalls = Math.min(2 * this.windowCalls, MAX_WINDOW_CALLS);
    }
    this.windowEnd = at + WINDOW_MS;
    const hasTooManySlow =
      baseline?.weigh(window.countAbove(baseline.lowest.thresholdMs), window.count) === true;
    const latest = window.close(hasTooManySlow);
    this.closed = this.closed.slice(1 - MAX_WINDOWS).concat(latest);

    const slowdown = baseline && this.slowdownFrom(baseline);
    if (slowdown !== undefined) {
      // The earlier windows are of another time, and would give the same warning again.
      this.closed = [{ ...latest, hasTooManySlow: false }];
      this.baseline = undefined;
    }
    const learnt = this.learn();
    this.thresholdMs = learnt.thresholdMs;
    this.usual = learnt.usual;
    this.baseline ??= new Baseline(learnt);
    this.baseline.follow(learnt, !this.closed.some((each) => each.hasTooManySlow));
    return slowdown;
  }

  private slowdownFrom(baseline: Baseline): Slowdown | undefined {
    const agree = (holds: (window: Summary) => boolean): boolean =>
      this.closed.filter(holds).length >= this.quorum;
    const { quickest, lowest } = baseline;
    const isTypicalSlower = agree((each) => baseline.isQuickerThan(each));
    if (!isTypicalSlower && !agree((each) => each.hasTooManySlow)) return undefined;
    return {
      before: (isTypicalSlower ? quickest : lowest).usual,
      thresholdBeforeMs: lowest.thresholdMs,
      wasSettled: lowest.isSettled,
    };
  }

  private learn(): Learnt {
    const { closed, quorum } = this;
    const count = closed.reduce((sum, window) => sum + window.count, 0);
    const middle = (closed.length >> 1) + 1;
    const margin = count < SETTLED_CALLS ? EARLY_MARGIN : MARGIN;
    const calls = highest(closed, 'count', quorum);
    return {
      usual: Object.freeze({
        p50Ms: twoDigits(highest(closed, 'p50', middle)),
        p99Ms: twoDigits(highest(closed, 'p99', middle)),
        count,
      }),
      thresholdMs: Math.max(twoDigits(margin * highest(closed, 'top', quorum)), LEAST_THRESHOLD_MS),
      typicalMs: highest(closed, 'typicalAtMost', quorum),
      calls,
      isSettled: calls >= FULL_WINDOW_CALLS,
    };
  }
}
