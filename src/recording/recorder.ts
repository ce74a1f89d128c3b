import type { Activity } from '../activity/activity.js';
import { now } from '../activity/clock.js';
import type { Entry } from '../activity/entry.js';
import type { Repeat } from '../activity/fold.js';
import { WARN, type Level } from '../activity/levels.js';
import { settings } from '../activity/settings.js';
import { SAMPLED_FLAG, type Trace } from '../activity/trace.js';
import { learnFromCall } from '../secrets/known.js';
import { writeAmongDeferred, writeDeferredOf } from './deferred.js';
import { exportSpan, prepare, write } from './dispatch.js';
import { floorIn } from './floors.js';
import { tellFoldsIn, tellPromptly } from './fold-records.js';
import { noteSecrets, settleSecrets } from './folded-secrets.js';
import { suggestCompact } from './heavy-notice.js';
import { countCut, holdSpan, place, takeEntries, takeSpans } from './holding.js';
import { cutRecord, prepareWithinLimit } from './tree-limits.js';
import { noteTrouble, pass, passSpan, reveal, unshown } from './withholding.js';

/**
 * Writes or holds an entry that `isWanted`. `mayBeExcused` is for an error that a 4xx may answer,
 * and `within` for a marker that is a repeat by itself.
 */
export function report(
  entry: Entry,
  sourceFloor: Level,
  mayBeExcused = false,
  within = entry.activity?.repeat,
): void {
  const { activity } = entry;
  if (activity === undefined) return write(entry);
  if (within === undefined || unshown(within) === undefined)
    return place(entry, sourceFloor, mayBeExcused);
  const { trace } = activity;
  const isBelowLevel = entry.level < floorIn(trace, sourceFloor);
  // What the application logs is its own, and is never folded away.
  if (entry.kind === 'message' && !isBelowLevel) {
    if (entry.level >= WARN) noteTrouble(within);
    return place(entry, sourceFloor, mayBeExcused);
  }
  // A record at the level shows its values as they are now, however long it waits for its verdict.
  const delivery = isBelowLevel ? undefined : prepare(entry);
  if (isBelowLevel) noteSecrets(entry, trace.heldEntries === undefined);
  pass({ entry, sourceFloor, mayBeExcused, delivery }, within);
}

/** Exports or holds the span of an activity that has ended. Says whether its trace wanted it. */
export function reportSpan(activity: Activity): boolean {
  const { trace, repeat } = activity;
  const held = trace.heldSpans;
  if (!trace.exportsSpans && held === undefined) return false;
  if (repeat !== undefined && (trace.flags & SAMPLED_FLAG) === 0) passSpan(activity, repeat);
  else if (held !== undefined) holdSpan(activity, held);
  else exportSpan(activity);
  return true;
}

/** A warning is about to name the call or its await, so it is not folded, and its end is not cut. */
export function showInFull(activity: Activity, within?: Repeat): void {
  reveal(within ?? activity.repeat);
  if (activity.opening === 'cut' && activity.outcome === undefined) activity.opening = 'kept';
}

/** Says how many records of a root that is ending were cut for the size of its tree. */
export function tellOfCut(root: Activity): void {
  const { trace, end } = root;
  if (trace.cutForSize === 0) return;
  countCut(trace.cutForSize, 0);
  const template = '{Dropped} records of this request were cut for the size of its tree.';
  writeAmongDeferred(trace, [cutRecord(root, trace.cutLevel, end, template, trace.cutForSize)]);
}

function writeTree(trace: Trace, held: Entry[], trigger: Activity): void {
  // A repeat is held only once it is known to be worth it.
  if (trace.untold !== undefined) held.sort((a, b) => a.at - b.at);
  for (const entry of held) learnFromCall(entry.activity!);
  settleSecrets(trace, true);
  const path = new Set<Activity | undefined>();
  for (let link: Activity | undefined = trigger; link !== undefined; link = link.parent)
    path.add(link);
  const tree = held.flatMap(
    (entry) =>
      prepareWithinLimit(entry, true, entry.kind === 'start' && path.has(entry.activity)) ?? [],
  );
  if (trace.cutEntries > 0) {
    countCut(trace.cutEntries, 0);
    const at = held.at(-1)?.at ?? now();
    const template = 'The recorder was full: {Dropped} records of this request were cut here.';
    tree.push(cutRecord(trigger, settings.recorderLevel, at, template, trace.cutEntries));
    if (!settings.compact) suggestCompact('The call tree of one request did not fit the recorder.');
  }
  writeAmongDeferred(trace, tree);
}

/** `trigger` was slow or failed: writes the records that its trace holds, and those that follow. */
export function keepRecords(trigger: Activity): void {
  const { trace } = trigger;
  showInFull(trigger);
  if (trace.heldEntries === undefined) return;
  // It hangs, or the process is about to die, so the loops around it may never end.
  if (trigger.outcome === undefined) tellFoldsIn(trace);
  const held = takeEntries(trace)!;
  trace.detailed = true;
  writeTree(trace, held, trigger);
  for (const entry of held) entry.activity!.release();
  tellPromptly(trace);
}

/** The same for the spans of an unsampled trace. */
export function keepSpans(trace: Trace): void {
  const held = takeSpans(trace);
  if (held === undefined) return;
  trace.exportsSpans = true;
  countCut(0, trace.cutSpans);
  held.forEach(learnFromCall);
  settleSecrets(trace, true);
  held.forEach(exportSpan);
  for (const activity of held) activity.release();
}

/** Nothing went wrong in the trace, or nobody waits for it any longer. */
export function discardHeld(trace: Trace): void {
  const entries = takeEntries(trace);
  // The lists are emptied, as one in the old generation would keep its items until a full collection.
  while (entries?.length) entries.pop()!.activity!.release();
  const spans = takeSpans(trace);
  while (spans?.length) spans.pop()!.release();
  if (trace.untold !== undefined) {
    settleSecrets(trace, false);
    tellPromptly(trace);
  }
  writeDeferredOf(trace);
}
