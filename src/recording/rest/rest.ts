import type { Activity } from '../../activity/activity.js';
import type { CallSite } from '../../activity/call-site.js';
import { randomWord } from '../../activity/ids.js';
import { noticeOnce } from '../../activity/notice.js';
import { settings } from '../../activity/settings.js';
import { handlesSecrets, type CallValues } from '../../secrets/handled-secrets.js';
import { beforePublishing, seriesOf } from '../statistics.js';
import { FEW, Proof, QUICK_MS, type Verdict } from './proof.js';

const MAX_RESTING_SITES = 10_000;
/** The calls between two looks double from the first to the most. The gap is then drawn at random. */
const FIRST_GAP = 32;
const MAX_GAP = 2048;
/** A function wakes when this many timed calls in a row are slow. The margin keeps it from flapping. */
const MAX_SLOW_IN_A_ROW = 3;
const SLOW_MS = 3 * QUICK_MS;
/** A search for secrets can take as long as a request, for one function and for all together. */
const SEARCH_GAP_MS = 10_000;
const SEARCH_GAP_FOR_ALL_MS = 100;
/** The weight of the latest look in the time that is assumed for the calls that rested. */
const LOOK_WEIGHT = 1 / 8;

/** A `timed` call is recorded only if it turns out slow or fails. A `rested` one is only counted. */
export type Manner = 'recorded' | 'timed' | 'rested';

const resting = new Set<Rest>();
let anySearchAt = 0;

function countAllRested(): void {
  for (const rest of resting) rest.countRested();
}

/** Whether and how one synchronous function rests. */
export class Rest {
  /** Set before the first call is opened. */
  site!: CallSite;
  /** Woven code counts this down at every call. Below zero, it is time for a look. */
  left = 0;
  /** How many calls were recorded or timed beneath this function's last outermost call. */
  crowd = 0;

  /** What `left` would be if no call had rested since they were last counted. */
  private counted = 0;
  private gap = FIRST_GAP;
  private verdict: Verdict | undefined = undefined;
  private proof: Proof | undefined = undefined;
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

  get isResting(): boolean {
    return this.verdict === 'resting' && settings.compact;
  }

  /** The call that woven code has just counted down did not rest. */
  takeBack(): void {
    this.counted--;
  }

  /** Decides for a call that did not go unseen. `isDirect` says that no small call is around it. */
  mannerOfCall(caller: Activity | undefined, isDirect: boolean, isWatched: boolean): Manner {
    this.counted--;
    const isDue = this.left < 0;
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
    const mayGoUnseen =
      this.verdict === 'resting' && this.slowInARow === 0 && this.site.watchedCalls <= 0;
    if (mayGoUnseen && this.gap < MAX_GAP) this.gap *= 2;
    // With a fixed gap, a loop of the same length would always show the same one of its calls.
    this.counted = this.left = mayGoUnseen ? this.gap / 2 + (randomWord() & (this.gap / 2 - 1)) : 0;
  }

  /** Adds the calls that have rested to the statistics. */
  countRested(): void {
    const rested = this.counted - this.left;
    this.counted = this.left;
    if (rested > 0 && settings.audience.statistics) {
      seriesOf(this.site).addEstimate(rested, this.usualMs);
    }
  }

  /** Takes a recorded call that ends at `end`. `isPlain` says that nothing came of it but small calls. */
  noteRecorded(call: Activity, end: number, isPlain: boolean, isInCrowd: boolean): void {
    if (this.verdict !== undefined) return;
    const proof = (this.proof ??= new Proof());
    if (!isPlain) return proof.startOver();
    const verdict = proof.take(call, end, isInCrowd);
    if (verdict === 'resting' && resting.size >= MAX_RESTING_SITES) {
      noticeOnce(`${MAX_RESTING_SITES} functions are resting; further small ones are timed.`);
      this.verdict = 'timed';
    } else if (verdict !== undefined) {
      this.verdict = verdict;
      if (verdict === 'resting') resting.add(this);
      beforePublishing(countAllRested);
    }
  }

  /** Takes a timed call, which may show that the function is no longer fit to rest. */
  noteTimed(call: CallValues, caller: Activity | undefined, start: number, end: number): void {
    const ms = end - start;
    if (ms <= SLOW_MS) {
      this.slowInARow = 0;
      this.usualMs += (ms - this.usualMs) * (this.usualMs === 0 ? 1 : LOOK_WEIGHT);
    } else if (++this.slowInARow < MAX_SLOW_IN_A_ROW) {
      this.startCountdown();
    } else {
      return this.wake();
    }
    if (end < this.searchAt || end < anySearchAt) return;
    this.searchAt = end + SEARCH_GAP_MS;
    anySearchAt = end + SEARCH_GAP_FOR_ALL_MS;
    if (handlesSecrets(this.site, call, caller)) this.wake();
  }

  /** From now on the function is recorded, until it has proved quick again. */
  wake(): void {
    this.verdict = undefined;
    this.slowInARow = 0;
    this.gap = FIRST_GAP;
    this.startCountdown();
    resting.delete(this);
  }
}
