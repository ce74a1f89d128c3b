import type { Activity } from '../../activity/activity.js';
import { now } from '../../activity/clock.js';
import type { Trace } from '../../activity/trace.js';
import { handlesSecrets } from '../../secrets/handled-secrets.js';

/** Recording a call that takes longer than this costs only a few per cent of it. */
export const QUICK_MS = 0.1;
/** One of a crowd may take longer, as it is still timed. */
const CROWD_QUICK_MS = 0.25;
/** More calls than this in one request are many. */
export const FEW = 5;

const TRIAL_CALLS = 128;
/** Compilation and garbage collection make any function slow now and then. */
const MAX_EXCEPTIONS = TRIAL_CALLS / 8;
/** After a trial that went well, more calls are searched for secrets: many, if that is quick. */
const LEAST_SEARCHED = 8;
const MOST_SEARCHED = 128;
const SEARCH_MS = 1;
/** Without a request, calls that follow each other this closely belong together. */
const RUN_GAP_MS = 1;

/**
 * What becomes of a function. A `resting` one is only counted. A `timed` one is not called often
 * itself, but is one of a crowd of small calls.
 */
export type Verdict = 'resting' | 'timed';

/** Judges a function by its recorded calls, in one trial after another. */
export class Proof {
  private calls = 0;
  private runs = 0;
  private slow = 0;
  private apart = 0;
  private searchMs = 0;
  private lastTraceStart = -1;
  private lastEnd = -Infinity;
  private verdict: Verdict | undefined = undefined;

  /** The call led to something that must be recorded beneath it, such as a query or a promise. */
  startOver(): void {
    this.calls = this.runs = this.slow = this.apart = this.searchMs = 0;
    this.verdict = undefined;
  }

  /** Takes a call that ends at `end` and still has its values. Gives the verdict once there is one. */
  take(call: Activity, end: number, isInCrowd: boolean): Verdict | undefined {
    if (this.verdict !== undefined && handlesSecrets(call.site, call, call.parent)) {
      this.startOver();
      return undefined;
    }
    if (this.calls++ < TRIAL_CALLS) {
      this.count(call.trace, call.start, end, isInCrowd);
      if (this.calls === TRIAL_CALLS) this.judge();
      return undefined;
    }
    this.searchMs += now() - end;
    const wanted = this.searchMs < SEARCH_MS ? MOST_SEARCHED : LEAST_SEARCHED;
    if (this.calls < TRIAL_CALLS + wanted) return undefined;
    const { verdict } = this;
    this.startOver();
    return verdict;
  }

  /**
   * Takes a call of a `timed` function, and says whether that may rest. In its first trial it may
   * have been slow only because it was not compiled yet, or because its own calls were recorded.
   */
  takeTimed(trace: Trace, start: number, end: number): boolean {
    this.count(trace, start, end, true);
    if (++this.calls < TRIAL_CALLS) return false;
    const mayRest = this.isQuickAndFrequent();
    this.startOver();
    return mayRest;
  }

  private count(trace: Trace, start: number, end: number, isInCrowd: boolean): void {
    const isClose = trace.requestId === undefined && start - this.lastEnd < RUN_GAP_MS;
    if (trace.start !== this.lastTraceStart && !isClose) this.runs++;
    if (end - start > QUICK_MS) this.slow++;
    if (!isInCrowd || end - start > CROWD_QUICK_MS) this.apart++;
    this.lastTraceStart = trace.start;
    this.lastEnd = end;
  }

  private isQuickAndFrequent(): boolean {
    return this.slow <= MAX_EXCEPTIONS && this.calls > this.runs * FEW;
  }

  private judge(): void {
    if (this.isQuickAndFrequent()) this.verdict = 'resting';
    else if (this.apart <= MAX_EXCEPTIONS) this.verdict = 'timed';
    else this.startOver();
  }
}
