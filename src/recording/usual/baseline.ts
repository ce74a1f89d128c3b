import type { Usual } from '../../activity/record.js';
import { TOP_ONE_IN, type Summary, type Thresholds } from './window.js';

/** The typical call has slowed if it takes both this many times as long, and this much longer. */
export const SLOWDOWN_RATIO = 1.5;
const SLOWDOWN_MS = 20;
/** A window has too many slow calls with this many times those expected, and a few more. */
const EXCESS_RATIO = 5;
const EXCESS_CALLS = 2;
const EARLY_EXCESS_CALLS = 5;

/** What has been learnt from the last windows. */
export interface Learnt extends Thresholds {
  readonly usual: Usual;
  /** The most that the geometric mean can be. */
  readonly typicalMs: number;
  /** The calls of one of the windows that decided the threshold, and whether that was a full one. */
  readonly calls: number;
  readonly isSettled: boolean;
}

/**
 * The best that a call site has done since it began, or was last said to have slowed. It does not
 * rise with what is learnt, so a slowdown is noticed however slowly it comes.
 */
export class Baseline {
  /** When the typical call was quickest. */
  quickest: Learnt;
  /** When the threshold was lowest. */
  lowest: Learnt;
  /** The calls of the ordinary windows since then, and those of them that passed that threshold. */
  private calls = 0;
  private passed = 0;

  constructor(first: Learnt) {
    this.quickest = this.lowest = first;
  }

  /** Whether `passed` of `count` calls are too many to have passed the lowest threshold by chance. */
  weigh(passed: number, count: number): boolean {
    const { calls, isSettled } = this.lowest;
    const seen = (this.passed + 1) / (this.calls + calls);
    const share = Math.min(seen, Math.max(1 / calls, 1 / TOP_ONE_IN));
    const few = isSettled ? EXCESS_CALLS : EARLY_EXCESS_CALLS;
    // Fewer than these raise no threshold, and so go on giving warnings of their own.
    const isLearnt = passed > count / TOP_ONE_IN;
    if (isLearnt && passed >= few + EXCESS_RATIO * share * count) return true;
    this.calls += count;
    this.passed += passed;
    return false;
  }

  isQuickerThan({ typicalAtLeast }: Summary): boolean {
    const { typicalMs } = this.quickest;
    return typicalAtLeast >= Math.max(typicalMs * SLOWDOWN_RATIO, typicalMs + SLOWDOWN_MS);
  }

  /** `isCalm` says that none of the last windows had too many slow calls. */
  follow(learnt: Learnt, isCalm: boolean): void {
    if (learnt.typicalMs <= this.quickest.typicalMs) this.quickest = learnt;
    // A longer look finds slower calls than a short one did, and that is no slowdown.
    const knowsMore = isCalm && !this.lowest.isSettled;
    const rise = learnt.thresholdMs - this.lowest.thresholdMs;
    const unblockedRise = learnt.unblockedThresholdMs - this.lowest.unblockedThresholdMs;
    const isLower = rise <= 0 && unblockedRise <= 0 && rise + unblockedRise < 0;
    if (!knowsMore && !isLower) return;
    this.lowest = learnt;
    this.calls = this.passed = 0;
  }
}
