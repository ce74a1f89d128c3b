import type { Activity } from '../../activity/activity.js';
import type { CallSite } from '../../activity/call-site.js';
import { randomWord } from '../../activity/ids.js';
import { noticeOnce } from '../../activity/notice.js';
import { settings } from '../../activity/settings.js';
import { handlesSecrets, type CallValues } from '../../secrets/handled-secrets.js';
import { beforePublishing, seriesOf } from '../statistics.js';
import { FEW, Proof, QUICK_MS, type Verdict } from './proof.js';

/** Further functions do not rest, and go on being recorded. */
const MAX_RESTING_SITES = 10_000;
/** The calls between two looks double from the first to the most. The gap is then drawn at random. */
const FIRST_GAP = 32;
const MAX_GAP = 2048;
/** A function wakes when this many timed calls in a row are slow. The margin keeps it from flapping. */
const MAX_SLOW_IN_A_ROW = 3;
const SLOW_MS = 5 * QUICK_MS;
/**
 * Timing a call can take this long by itself. Left in an estimate and multiplied by millions of
 * calls, it would make the smallest function look like the dearest.
 */
const MEASURING_MS = 0.001;
/** A search for secrets can take as long as a request, for one function and for all together. */
const SEARCH_GAP_MS = 10_000;
const SEARCH_GAP_FOR_ALL_MS = 100;

/** A `timed` call is recorded only if it turns out slow or fails. A `rested` one is only counted. */
export type Manner = 'recorded' | 'timed' | 'rested';

/**
 * Woven code counts `left` down at every call. Below zero, it is time for a look. It is no field of
 * `Rest`, whose shape V8 changes when a count first becomes a fraction: every woven function would
 * then be compiled again.
 */
export interface Countdown {
  left: number;
}

const resting = new Set<Rest>();
let anySearchAt = 0;
let searchedUnder: unknown;

function addAllToStatistics(): void {
  for (const rest of resting) rest.addToStatistics();
}

/** New settings may make other names secret, and forget the secrets that were found to last. */
function wakeAll(): void {
  searchedUnder = settings.printing;
  for (const rest of resting) rest.wake();
}

/** Whether and how one synchronous function rests. */
export class Rest {
  /** Set before the first call is opened. */
  site!: CallSite;
  /** How many calls were recorded or timed beneath this function's last outermost call. */
  crowd = 0;

  /** What `left` would be if no call had rested since they were last counted. */
  private counted = 0;
  /** What `calls` will be when `left` is zero. */
  private callsAtZero = 0;
  private gap = FIRST_GAP;
  private verdict: Verdict | undefined = undefined;
  private proof: Proof | undefined = undefined;
  private restedCalls = 0;
  private timedCalls = 0;
  private timedMs = 0;
  /** The mean of the last interval in which a call was timed. */
  private usualMs = 0;
  private slowInARow = 0;
  private searchAt = 0;

  /** The activity that last called it directly, and the stretch between two of its awaits. */
  private callerId = 0;
  private timesInCaller = 0;
  private stretch = 0;
  private timesInStretch = 0;
  /** The function that was last seen to call it many times. */
  private loopingCaller: CallSite | undefined = undefined;

  constructor(private readonly countdown: Countdown) {}

  get isResting(): boolean {
    return this.verdict === 'resting' && settings.compact;
  }

  /** How often the function has been called while it was switched on. */
  get calls(): number {
    return this.callsAtZero - this.countdown.left;
  }

  /** The call that woven code has just counted down did not rest. */
  takeBack(): void {
    this.counted--;
  }

  /** Decides for a call that did not go unseen. `isDirect` says that no small call is around it. */
  mannerOfCall(caller: Activity | undefined, isDirect: boolean, isWatched: boolean): Manner {
    this.counted--;
    if (searchedUnder !== settings.printing) wakeAll();
    const isDue = this.countdown.left < 0;
    if (isDue) this.startCountdown();
    if (!settings.compact || this.verdict === undefined) return 'recorded';
    const manner = isDirect ? this.mannerOfDirectCall(caller) : 'rested';
    if (manner !== 'rested') return manner;
    if (isDue || isWatched) return 'timed';
    this.counted++;
    return 'rested';
  }

  private mannerOfDirectCall(caller: Activity | undefined): Manner {
    if (caller === undefined) return 'timed';
    this.timesInCaller = caller.idLow === this.callerId ? this.timesInCaller + 1 : 1;
    this.timesInStretch = caller.runningSince === this.stretch ? this.timesInStretch + 1 : 1;
    this.callerId = caller.idLow;
    this.stretch = caller.runningSince;
    if (this.timesInCaller > FEW) this.loopingCaller = caller.site;
    if (caller.site !== this.loopingCaller) return 'recorded';
    // Only a caller whose code is known to be running can answer for the time.
    return this.timesInStretch > FEW && caller.runningSince >= 0 ? 'rested' : 'timed';
  }

  private startCountdown(): void {
    this.countRested();
    const { calls } = this;
    const mayGoUnseen =
      this.verdict === 'resting' && this.slowInARow === 0 && this.site.watchedCalls <= 0;
    if (mayGoUnseen && this.gap < MAX_GAP) this.gap *= 2;
    // With a fixed gap, a loop of the same length would always show the same one of its calls.
    this.counted = this.countdown.left = mayGoUnseen
      ? this.gap / 2 + (randomWord() & (this.gap / 2 - 1))
      : 0;
    this.callsAtZero = calls + this.countdown.left;
  }

  /** Counts a timed call that is not recorded. Quick ones join the statistics later, at their mean. */
  countTimed(ms: number): void {
    if (ms <= SLOW_MS && this.verdict !== undefined) {
      this.timedCalls++;
      this.timedMs += ms;
    } else if (settings.audience.statistics) {
      seriesOf(this.site).add(ms);
    }
  }

  private countRested(): void {
    this.restedCalls += this.counted - this.countdown.left;
    this.counted = this.countdown.left;
  }

  /** Adds the calls that were not recorded to the statistics. */
  addToStatistics(): void {
    this.countRested();
    if (this.timedCalls > 0) {
      this.usualMs = Math.max(this.timedMs / this.timedCalls - MEASURING_MS, 0);
    }
    const calls = this.restedCalls + this.timedCalls;
    if (calls > 0 && settings.audience.statistics) {
      seriesOf(this.site).addEstimate(calls, this.usualMs);
    }
    this.restedCalls = this.timedCalls = this.timedMs = 0;
  }

  /** Takes a recorded call that ends at `end`. `isPlain` says that nothing came of it but small calls. */
  noteRecorded(call: Activity, end: number, isPlain: boolean, isInCrowd: boolean): void {
    if (this.verdict !== undefined) return;
    const proof = (this.proof ??= new Proof());
    if (!isPlain) return proof.startOver();
    const verdict = proof.take(call, end, isInCrowd);
    if (verdict === undefined) return;
    if (resting.size >= MAX_RESTING_SITES) {
      return noticeOnce(`${MAX_RESTING_SITES} functions are resting; further ones stay recorded.`);
    }
    this.verdict = verdict;
    resting.add(this);
    beforePublishing(addAllToStatistics);
  }

  /** Takes a timed call, which may show that the function is no longer fit to rest. */
  noteTimed(call: CallValues, caller: Activity | undefined, start: number, end: number): void {
    const ms = end - start;
    if (ms <= SLOW_MS) {
      this.slowInARow = 0;
    } else if (++this.slowInARow < MAX_SLOW_IN_A_ROW) {
      this.startCountdown();
    } else {
      return this.wake();
    }
    if (this.verdict === 'timed' && caller && this.proof!.takeTimed(caller.trace, start, end)) {
      this.verdict = 'resting';
    }
    if (end < this.searchAt || end < anySearchAt) return;
    this.searchAt = end + SEARCH_GAP_MS;
    anySearchAt = end + SEARCH_GAP_FOR_ALL_MS;
    if (handlesSecrets(this.site, call, caller)) this.wake();
  }

  /** From now on the function is recorded, until it has proved quick again. */
  wake(): void {
    this.verdict = undefined;
    this.proof?.startOver();
    this.slowInARow = 0;
    this.gap = FIRST_GAP;
    this.startCountdown();
    this.addToStatistics();
    resting.delete(this);
  }
}
