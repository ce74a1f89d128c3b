// The records and spans of a repeat wait in it, until it is shown in full or dropped.
import type { Activity } from '../activity/activity.js';
import type { Entry } from '../activity/entry.js';
import type { Fold, Repeat, Withheld } from '../activity/fold.js';
import { WARN } from '../activity/levels.js';
import { exportSpan, type Delivery } from './dispatch.js';
import { isWanted } from './floors.js';
import { countWithheld, holdSpan, holdsAllSpansItMay, place, withholdsTooMuch } from './holding.js';

/** The repeats of one fold that are shown for a failure or a warning. The last is shown too. */
const MAX_TROUBLED = 5;
/** A repeat that has this many records or spans is shown, and the limits of its tree take over. */
const MAX_WITHHELD = 500;
const MAX_SPAN_IDS = 50;

/** The innermost repeat, from `repeat` outwards, that has not been shown. */
export function unshown(repeat: Repeat | undefined): Repeat | undefined {
  while (repeat?.state === 'shown') repeat = repeat.outer;
  return repeat;
}

function isTrouble(entry: Entry): boolean {
  if (entry.kind === 'end') return entry.activity.outcome === 'failure' || entry.level >= WARN;
  if (entry.kind === 'resuming') return entry.detail.rejected;
  return entry.kind === 'folded' && entry.detail.newWarnings > 0;
}

/** Lists a call among those that its fold shows in full. */
export function countShown(fold: Fold, call: Activity | undefined): void {
  fold.shown++;
  if (call !== undefined && fold.spanIds.length < MAX_SPAN_IDS) fold.spanIds.push(call.id);
}

/** Something failed or warned within `repeat`, so it is shown while its fold has room for that. */
export function noteTrouble(repeat: Repeat | undefined): void {
  for (repeat = unshown(repeat); repeat?.state === 'open'; repeat = unshown(repeat.outer)) {
    repeat.isTroubled = true;
    if (repeat.fold!.shownForTrouble === MAX_TROUBLED) return;
    repeat.fold!.shownForTrouble++;
    show(repeat);
  }
}

/** Passes an entry to the repeat that it is in, or else on to its tree. */
export function pass(item: Withheld, within: Repeat | undefined): void {
  const { entry, sourceFloor, mayBeExcused } = item;
  const activity = entry.activity!;
  const repeat = unshown(within);
  if (repeat === undefined) {
    // Its tree may have been discarded while it waited.
    const { trace } = activity;
    if (trace.muted || !isWanted(entry.level, sourceFloor, trace)) return;
    return place(entry, sourceFloor, mayBeExcused, item.delivery as Delivery | undefined);
  }
  if (repeat.state === 'dropped') return;
  activity.holds++;
  countWithheld(activity.trace, 1, 0);
  if (repeat.entries.push(item) >= MAX_WITHHELD || withholdsTooMuch(activity.trace)) show(repeat);
  else if (isTrouble(entry)) noteTrouble(repeat);
}

/** The same for the span of a trace that was not sampled. */
export function passSpan(activity: Activity, within: Repeat | undefined): void {
  const { trace } = activity;
  const repeat = unshown(within);
  if (repeat?.state === 'dropped' || holdsAllSpansItMay(trace)) trace.cutSpans++;
  else if (repeat !== undefined) {
    activity.holds++;
    countWithheld(trace, 0, 1);
    if ((repeat.spans ??= []).push(activity) >= MAX_WITHHELD) show(repeat);
  } else if (trace.exportsSpans) exportSpan(activity);
  else if (trace.heldSpans !== undefined) holdSpan(activity, trace.heldSpans);
}

function empty(repeat: Repeat, state: 'shown' | 'dropped'): void {
  const fold = repeat.fold!;
  countWithheld(fold.owner.trace, -repeat.entries.length, -(repeat.spans?.length ?? 0));
  repeat.state = state;
  repeat.call = undefined;
  repeat.entries = [];
  repeat.spans = undefined;
  fold.open?.delete(repeat);
  if (fold.slowest === repeat) fold.slowest = undefined;
  if (fold.lastTroubled === repeat) fold.lastTroubled = undefined;
}

/** Lets a repeat through in full, as far as the next one around it. */
export function show(repeat: Repeat): void {
  const { fold, call, entries, spans = [], outer } = repeat;
  countShown(fold!, call);
  empty(repeat, 'shown');
  repeat.fold = undefined;
  for (const item of entries) pass(item, outer);
  for (const span of spans) passSpan(span, outer);
  for (const { entry } of entries) entry.activity!.release();
  for (const span of spans) span.release();
}

export function drop(repeat: Repeat): void {
  const { entries, spans } = repeat;
  const fold = repeat.fold!;
  empty(repeat, 'dropped');
  for (const { entry } of entries) {
    if (entry.level >= WARN && isTrouble(entry)) {
      fold.warnings += entry.kind === 'folded' ? entry.detail.newWarnings : 1;
      fold.level = Math.max(fold.level, entry.level);
    }
    entry.activity!.release();
  }
  if (spans === undefined) return;
  fold.owner.trace.cutSpans += spans.length;
  for (const span of spans) span.release();
}

/** Shows `repeat` and all those around it, whatever their folds have shown already. */
export function reveal(repeat: Repeat | undefined): void {
  for (; repeat !== undefined; repeat = repeat.outer) {
    if (repeat.state === 'open' || repeat.state === 'ended') show(repeat);
  }
}
