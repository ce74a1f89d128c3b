// Under `compact`, finds the calls, awaits and yields that repeat within one activity, and decides
// as each ends whether it is worth keeping.
import type { Activity } from '../activity/activity.js';
import type { CallSite } from '../activity/call-site.js';
import { Fold, Repeat } from '../activity/fold.js';
import type { Trace } from '../activity/trace.js';
import type { Wait } from '../activity/wait.js';
import { inputOf } from '../format/input.js';
import { withSecretsOf } from '../secrets/known.js';
import { isWanted } from './floors.js';
import { PROMPT_MS, noteChange, tell, tellPromptly } from './fold-records.js';
import { countShown, drop, unshown } from './withholding.js';

/** So many are shown before folding starts. In a large tree it is one, or nested loops would multiply. */
const FIRST_SHOWN = 2;
const LARGE_TREE_CALLS = 100;
/** An activity with no more calls or awaits than this, and no repeat among them, needs no folds. */
const MAX_UNCOUNTED = 12;
/** Beyond these, nothing more is folded, and the limits of the tree take over. */
const MAX_FOLDS = 256;
const MAX_OPEN_REPEATS = 10_000;
const MAX_NESTING = 64;

/** No await has an empty label. */
const YIELDS = '';

type Folds = Map<CallSite | string, Fold>;

function firstShown({ calls }: Trace): number {
  return calls > LARGE_TREE_CALLS ? 1 : FIRST_SHOWN;
}

function noteEndOf({ start, end, outcome, overtime }: Activity, fold: Fold): void {
  fold.noteEnd(start, end, outcome === 'failure', overtime);
}

/** The owner's folds. Its first few calls were only linked, which is all that most owners need. */
function foldsOf(owner: Activity): Folds {
  if (owner.callees instanceof Map) return owner.callees;
  const first: Activity[] = [];
  for (let call = owner.callees; call !== undefined; call = call.previousCall) first.unshift(call);
  const folds: Folds = (owner.callees = new Map());
  for (const call of first) {
    call.previousCall = undefined;
    const fold = foldFor(owner, call.site, call.start)!;
    fold.noteStart(call.start);
    countShown(fold, call);
    if (call.outcome === undefined) call.fold = fold;
    else noteEndOf(call, fold);
  }
  return folds;
}

function newFold(owner: Activity, key: CallSite | string, at: number): Fold {
  if (typeof key !== 'string') return new Fold(owner, 'call', key.name, key, key.profile.level, at);
  const { site, profile } = owner;
  if (key === YIELDS) return new Fold(owner, 'yield', site.name, site, profile.level, at);
  return new Fold(owner, 'await', key, site, profile.level, at);
}

function foldFor(owner: Activity, key: CallSite | string, at: number): Fold | undefined {
  const folds = foldsOf(owner);
  const known = folds.get(key);
  if (known !== undefined) {
    // What comes after a pause, such as the next run of a timer, is news to whoever watches the log.
    const hasPaused = known.running === 0 && at - known.until > PROMPT_MS;
    if (!hasPaused || owner.trace.heldEntries !== undefined || owner.trace.detailed) return known;
    tell(known);
  } else if (folds.size === MAX_FOLDS) {
    return undefined;
  }
  const fold = newFold(owner, key, at);
  folds.set(key, fold);
  const around = unshown(owner.repeat);
  if (around !== undefined) (around.folds ??= []).push(fold);
  return fold;
}

/** Adds a member to a fold. Unless it is among the first, it becomes a repeat. */
function join(fold: Fold, at: number, call: Activity | undefined): Repeat | undefined {
  const { owner } = fold;
  const outer = unshown(owner.repeat);
  fold.noteStart(at);
  const isFirst = fold.count <= firstShown(owner.trace);
  if (!isFirst) noteChange(fold);
  if (isFirst || fold.open?.size === MAX_OPEN_REPEATS || outer?.nesting === MAX_NESTING) {
    countShown(fold, call);
    return undefined;
  }
  const repeat = new Repeat(fold, call, outer, at);
  (fold.open ??= new Set()).add(repeat);
  if (outer !== undefined) outer.unended++;
  return repeat;
}

/** Whether the call is among its owner's first few, which need no fold. */
function link(call: Activity, owner: Activity): boolean {
  const { callees } = owner;
  if (callees instanceof Map || owner.outcome !== undefined) return false;
  let count = 0;
  let same = 0;
  for (let each = callees; each !== undefined; each = each.previousCall) {
    count++;
    if (each.site === call.site) same++;
  }
  if (count === MAX_UNCOUNTED || same >= firstShown(call.trace)) return false;
  call.previousCall = callees;
  owner.callees = call;
  return true;
}

function hasRecords(call: Activity): boolean {
  return call.opening !== undefined || isWanted(call.profile.level, call.site.floor, call.trace);
}

/** Places a call that begins beneath `parent`. */
export function beginMember(call: Activity, parent: Activity): void {
  call.trace.calls++;
  let owner = parent;
  // A call that has no records cannot own a fold.
  while (owner.parent !== undefined && !hasRecords(owner)) owner = owner.parent;
  let around = unshown(owner.repeat);
  // A repeat that is over may have left a timer. What that calls belongs to the loop's owner.
  while (around !== undefined && around.state !== 'open') {
    owner = around.fold!.owner;
    around = unshown(owner.repeat);
  }
  if (!link(call, owner)) {
    call.fold = foldFor(owner, call.site, call.start);
    call.repeat = call.fold && join(call.fold, call.start, call);
    if (call.repeat !== undefined) return;
  }
  call.repeat = around;
  if (around !== undefined) around.unended++;
}

/** Once its tree is written, a record shows its input as it was, and a loop may go on to change that. */
function fixInputs({ entries }: Repeat): void {
  for (const { entry } of entries) {
    if (entry.kind === 'start') withSecretsOf(entry.activity, () => inputOf(entry.activity));
  }
}

function judge(repeat: Repeat, fold: Fold): void {
  const { slowest, lastTroubled, owner } = fold;
  const isSlowest = repeat.ms > fold.slowestRepeatMs;
  noteChange(fold);
  if (!isSlowest && !repeat.isTroubled) return drop(repeat);
  repeat.state = 'ended';
  fold.open!.delete(repeat);
  if (isSlowest) {
    fold.slowest = repeat;
    fold.slowestRepeatMs = repeat.ms;
  }
  if (repeat.isTroubled) {
    fold.lastTroubled = repeat;
    // Its warning is due whatever becomes of the tree.
    tellPromptly(owner.trace);
  }
  for (const former of slowest === lastTroubled ? [slowest] : [slowest, lastTroubled]) {
    if (former !== undefined && former !== fold.slowest && former !== fold.lastTroubled)
      drop(former);
  }
  if (owner.trace.detailed) fixInputs(repeat);
}

/** A call that was shown anyway may be the slowest, and then no other is kept for that. */
function outdo(fold: Fold, ms: number): void {
  const { slowest } = fold;
  if (ms <= fold.slowestRepeatMs) return;
  fold.slowestRepeatMs = ms;
  fold.slowest = undefined;
  if (slowest !== undefined && slowest !== fold.lastTroubled) drop(slowest);
}

/** A repeat is judged once all that it began has ended, as any of that may yet fail. */
function leave(repeat: Repeat | undefined): void {
  for (; repeat !== undefined && --repeat.unended === 0; repeat = repeat.outer) {
    if (repeat.folds !== undefined) for (const fold of repeat.folds) tell(fold);
    repeat.folds = undefined;
    if (repeat.state === 'open') judge(repeat, repeat.fold!);
  }
}

/** Follows the closing record of any call that `beginMember` has placed. */
export function endMember(call: Activity): void {
  const { fold, repeat } = call;
  if (fold !== undefined) {
    call.fold = undefined;
    noteEndOf(call, fold);
    if (fold.count > fold.shown || fold.told > 0) noteChange(fold);
  }
  if (repeat?.call === call) repeat.ms = call.end - call.start;
  else if (fold !== undefined && fold.count > FIRST_SHOWN) outdo(fold, call.end - call.start);
  leave(repeat);
}

function closeWait({ start, end, rejected }: Wait, fold: Fold): void {
  fold.noteEnd(start, end, rejected, false);
}

/** The same two for an await. An activity's first few are found again among its span's events. */
export function beginWaitMember(wait: Wait): void {
  const { activity, label, start } = wait;
  const extras = activity.extras!;
  const first = extras.eventWaits!;
  if (!extras.foldsWaits) {
    let same = 0;
    for (const each of first) if (each.label === label) same++;
    if (first.length <= MAX_UNCOUNTED && same <= firstShown(activity.trace)) return;
    extras.foldsWaits = true;
    for (const each of first) {
      const fold = each === wait ? undefined : foldFor(activity, each.label, each.start);
      if (fold === undefined) continue;
      fold.noteStart(each.start);
      countShown(fold, undefined);
      if (each.end < 0) each.fold = fold;
      else closeWait(each, fold);
    }
  }
  wait.fold = foldFor(activity, label, start);
  wait.repeat = wait.fold && join(wait.fold, start, undefined);
}

export function endWaitMember(wait: Wait): void {
  const { fold, repeat } = wait;
  if (fold === undefined) return;
  wait.fold = wait.repeat = undefined;
  closeWait(wait, fold);
  if (fold.count > fold.shown || fold.told > 0) noteChange(fold);
  if (repeat !== undefined) repeat.ms = wait.end - wait.start;
  leave(repeat);
}

/** Counts a yield, and has `record` it within its repeat, if it is one. */
export function foldYield(
  activity: Activity,
  at: number,
  record: (repeat: Repeat | undefined) => void,
): void {
  const fold = foldFor(activity, YIELDS, at);
  const repeat = fold && join(fold, at, undefined);
  record(repeat);
  fold?.noteEnd(at, at, false, false);
  leave(repeat);
}
