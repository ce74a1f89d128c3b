import type { Activity } from './activity.js';
import type { CallSite } from './call-site.js';
import type { Entry } from './entry.js';
import type { Level } from './levels.js';
import type { FoldInfo } from './record.js';

/** Whether the record that opens a call or an await got past the limits of its tree. */
export type Opening = 'kept' | 'cut' | undefined;

/** An entry with what its delivery needs. */
export interface Withheld {
  readonly entry: Entry;
  readonly sourceFloor: Level;
  readonly mayBeExcused: boolean;
  /** The record as it would have been written at once. `recording/dispatch.ts` has its type. */
  readonly delivery?: unknown;
}

/** What waits in the folds of one trace. */
export class Backlog {
  /** How many entries and spans its repeats withhold, while the trace's stores are open. */
  entries = 0;
  spans = 0;
  /** `recording/folded-secrets.ts` owns these two. */
  unsearched: Entry[] = [];
  readonly notedAt = new Map<CallSite, number>();
}

/** The calls that one activity makes to one function, its awaits of one thing, or its yields. */
export class Fold {
  count = 0;
  running = 0;
  failed = 0;
  overtime = 0;
  maxMs = 0;
  /** The end of the last that has ended. */
  until: number;

  /** How many have been let through in full, how many of those for trouble, and their ids. */
  shown = 0;
  shownForTrouble = 0;
  readonly spanIds: string[] = [];
  /** Records at warn or above that were left out. */
  warnings = 0;
  warningsTold = 0;

  /** The repeats that wait for a verdict: those under way, and two that have ended. */
  open: Set<Repeat> | undefined = undefined;
  slowest: Repeat | undefined = undefined;
  lastTroubled: Repeat | undefined = undefined;
  slowestRepeatMs = -1;

  /** How many records have told of it, and when the next is due. */
  told = 0;
  dueAt = 0;

  private sumMs = 0;
  private busyMs = 0;
  private busySince = 0;

  constructor(
    readonly owner: Activity,
    readonly kind: FoldInfo['kind'],
    readonly name: string,
    readonly site: CallSite,
    /** That of its record. It rises to the level of any warning that is left out. */
    public level: Level,
    readonly start: number,
  ) {
    this.until = start;
  }

  /** Whether calls that belong here may have rested, and so are not counted. */
  get isPartial(): boolean {
    const hasRested = this.owner.extras?.smallCalls?.areOwn === true;
    return hasRested && this.kind === 'call' && this.site.mayRest;
  }

  noteStart(at: number): void {
    this.count++;
    if (this.running++ === 0) this.busySince = Math.max(at, this.until);
  }

  noteEnd(start: number, end: number, failed: boolean, overtime: boolean): void {
    if (failed) this.failed++;
    if (overtime) this.overtime++;
    this.sumMs += end - start;
    this.maxMs = Math.max(this.maxMs, end - start);
    this.until = Math.max(this.until, end);
    if (--this.running === 0) this.busyMs += Math.max(this.until - this.busySince, 0);
  }

  /** The time in which at least one of them ran, so that parallel ones count once. */
  totalMs(at: number): number {
    if (this.running > 0) return this.busyMs + Math.max(at - this.busySince, 0);
    // A call may be reported after the next has begun, which hides the gap between them.
    return Math.min(this.busyMs, this.sumMs);
  }
}

/** A later member of a fold, with all that is recorded beneath it. */
export class Repeat {
  /** One that has `ended` is the slowest so far, or the last in trouble. */
  state: 'open' | 'ended' | 'shown' | 'dropped' = 'open';
  /** Itself, and the calls and repeats beneath it that have not ended. */
  unended = 1;
  ms = 0;
  isTroubled = false;
  entries: Withheld[] = [];
  spans: Activity[] | undefined = undefined;
  /** The folds beneath it. */
  folds: Fold[] | undefined = undefined;
  readonly nesting: number;

  constructor(
    /** Both are let go once it is shown, as a timer may keep it for long. */
    public fold: Fold | undefined,
    public call: Activity | undefined,
    readonly outer: Repeat | undefined,
    readonly start: number,
  ) {
    this.nesting = outer === undefined ? 0 : outer.nesting + 1;
  }
}
