import type { CallSite } from './call-site.js';
import type { Detail } from './detail.js';
import type { Fold, Opening, Repeat } from './fold.js';
import { randomWord, toHex, wordOf } from './ids.js';
import type { Breakdown, BreakdownPart, Obstacle, Outcome, Usual, Values } from './record.js';
import type { Profile } from './settings.js';
import type { Trace } from './trace.js';
import type { Wait } from './wait.js';

/** Deeper activities keep no caller's values, or a call that restarts itself would keep them all. */
const MAX_CALLERS_KEPT = 64;

/** An activity's input, formatted once for all of its records. */
export interface Input {
  /** The name with the input, such as `Repo.find("7")`. */
  readonly label: string;
  readonly args: Values | undefined;
  readonly thisText: string | undefined;
  /** Under `compact`: its Starting record has shown it. */
  readonly isShown?: true;
}

/** Time spent in children and awaits, summed by name. */
export interface Totals {
  readonly parts: Map<string, { -readonly [Key in keyof BreakdownPart]: BreakdownPart[Key] }>;
  /** Everything before this time is accounted for. */
  until: number;
}

/** What the queries beneath an activity say of its time. */
export interface Findings {
  readonly statements: {
    site: CallSite;
    caller: CallSite;
    times: number;
    ms: number;
    until: number;
  }[];
  /** Who caused the longest wait, and how long that was. */
  obstacle: Obstacle | undefined;
  obstacleMs: number;
}

/** Calls beneath an activity rested, or were timed without a record. */
export interface SmallCalls {
  /** Some had no recorded caller but this, so their time is in its own. */
  areOwn: boolean;
  /** By name, those that were timed because an earlier call went overtime. */
  timed: Map<string, { count: number; ms: number }> | undefined;
}

/** What most activities never need, kept apart so that they stay small. */
class Extras {
  ownProperties: Values | undefined = undefined;
  propertyCount = 0;
  /** The public face of the activity. */
  handle: unknown = undefined;
  /** The other tracer's span, under the `opentelemetry` exporter. */
  bridged: unknown = undefined;
  /** What a task's outcome was called. */
  remark: string | undefined = undefined;

  /** The open awaits: nearly always one at a time. */
  wait: Wait | undefined = undefined;
  moreWaits: Set<Wait> | undefined = undefined;
  /** The awaits that become span events, and how many more there were. */
  eventWaits: Wait[] | undefined = undefined;
  droppedWaits = 0;
  /** It has awaited often enough for its awaits to be folded. */
  foldsWaits = false;

  smallCalls: SmallCalls | undefined = undefined;
  totals: Totals | undefined = undefined;
  /** The part that took most of this activity's time, for its parent's breakdown. */
  heaviest: BreakdownPart | undefined = undefined;
  breakdown: Breakdown | undefined = undefined;
  /** When it is next reported as still running; 0 while that follows from its profile. */
  reportAt = 0;
  /** What was usual for its call site when it was found to be slow. */
  usual: Usual | undefined = undefined;
  /** Of a root: the longest call beneath it that passed its own learnt threshold. */
  slowCallMs = 0;
  slowCallUnblockedMs = 0;
  /** It is recorded only because it was slow or odd, so it says nothing of what is usual. */
  isSingledOut = false;
}

/** Anything that starts and ends: a request, a timed call, an outgoing call or a task. */
export class Activity {
  site: CallSite;
  profile: Profile;
  readonly trace: Trace;
  /** At the end it skips to an open ancestor, or a timer that restarts itself would build a chain. */
  parent: Activity | undefined;
  readonly depth: number;

  idHigh = randomWord();
  idLow = randomWord();
  /** Both are 0 without a parent. */
  parentHigh = 0;
  parentLow = 0;

  /** On the monotonic clock. `end` equals `start` while the activity is open. */
  readonly start: number;
  end: number;
  /** While its own code is known to be running, since when; otherwise -1. */
  runningSince = -1;
  /** For how long it has been, less the calls that it made meanwhile. */
  ranMs = 0;
  outcome: Outcome | undefined = undefined;
  overtime = false;
  /** Whether `result` was thrown. */
  threw = false;

  /** The application's values. */
  receiver: unknown = undefined;
  args: ArrayLike<unknown> | undefined = undefined;
  result: unknown = undefined;
  input: Input | undefined = undefined;
  /** How many need them: the activity while it is open, each held entry and span, and each callee. */
  holds = 1;
  /** The parent whose arguments this activity keeps, as they say what is secret in its own. */
  caller: Activity | undefined = undefined;
  /** The set that has the secrets of `args`, or a mark that they were searched for a fold. */
  gatheredInto: unknown = undefined;

  /** Own and inherited properties, as of the trace's `propertyVersion`. */
  properties: Values | undefined = undefined;
  propertyVersion = 0;

  /** Children and awaits that have ended, latest first, linked through `earlier`. */
  latest: Activity | Wait | undefined = undefined;
  earlier: Activity | Wait | undefined = undefined;
  endedParts = 0;

  /** Its first calls, latest first through `previousCall`; once there are more, its folds. */
  callees: Activity | Map<CallSite | string, Fold> | undefined = undefined;
  previousCall: Activity | undefined = undefined;
  /** The fold that counts it, and the repeat that it is or is beneath. */
  fold: Fold | undefined = undefined;
  repeat: Repeat | undefined = undefined;
  opening: Opening = undefined;

  /** Links in the list of open activities. */
  previousOpen: Activity | undefined = undefined;
  nextOpen: Activity | undefined = undefined;
  watched = false;
  /** Watched activities whose `openAncestor` this is. */
  openChildren = 0;

  detail: Detail | undefined = undefined;
  findings: Findings | undefined = undefined;
  extras: Extras | undefined = undefined;

  private idHex: string | undefined = undefined;
  private parentHex: string | undefined = undefined;

  constructor(site: CallSite, trace: Trace, parent: Activity | undefined, start: number) {
    this.site = site;
    this.profile = site.profile;
    this.trace = trace;
    this.parent = parent;
    this.start = start;
    this.end = start;
    this.depth = parent === undefined ? 0 : parent.depth + 1;
    if (parent !== undefined) {
      this.parentHigh = parent.idHigh;
      this.parentLow = parent.idLow;
      this.parentHex = parent.idHex;
      this.properties = parent.properties;
      this.propertyVersion = parent.propertyVersion;
      if (parent.holds > 0 && this.depth <= MAX_CALLERS_KEPT) {
        this.caller = parent;
        parent.holds++;
      }
    } else if (trace.remoteParent !== undefined) {
      this.parentId = trace.remoteParent.spanId;
    }
  }

  get id(): string {
    return (this.idHex ??= toHex(this.idHigh, this.idLow));
  }

  /** Takes the id that another tracer gave this activity. */
  set id(hex: string) {
    this.idHigh = wordOf(hex, 0);
    this.idLow = wordOf(hex, 1);
    this.idHex = hex;
  }

  get parentId(): string | undefined {
    if (this.parentHigh === 0 && this.parentLow === 0) return undefined;
    return (this.parentHex ??= toHex(this.parentHigh, this.parentLow));
  }

  set parentId(hex: string | undefined) {
    this.parentHigh = hex === undefined ? 0 : wordOf(hex, 0);
    this.parentLow = hex === undefined ? 0 : wordOf(hex, 1);
    this.parentHex = hex;
  }

  /** What waits for this activity: its parent, unless that returned and left it running. */
  openAncestor(evenIfEnded?: Activity): Activity | undefined {
    let ancestor = this.parent;
    while (ancestor?.outcome !== undefined && ancestor !== evenIfEnded) ancestor = ancestor.parent;
    return ancestor;
  }

  needExtras(): Extras {
    return (this.extras ??= new Extras());
  }

  /** Gives up one hold. The last lets go of the values, as a timer may keep the activity for long. */
  release(): void {
    if (--this.holds > 0) return;
    this.receiver = undefined;
    this.args = undefined;
    this.result = undefined;
    this.caller?.release();
    this.caller = undefined;
  }
}
