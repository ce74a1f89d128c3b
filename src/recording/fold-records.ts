// A fold is told of when its owner ends. One that goes on for longer is told of meanwhile, with its
// figures so far, unless the recorder holds its tree anyway.
import type { Activity } from '../activity/activity.js';
import { now } from '../activity/clock.js';
import type { Entry } from '../activity/entry.js';
import type { Fold } from '../activity/fold.js';
import { asOwnWork } from '../activity/own-work.js';
import { propertiesOf } from '../activity/properties.js';
import type { FoldInfo } from '../activity/record.js';
import { after } from '../activity/timers.js';
import type { Trace } from '../activity/trace.js';
import { roundMs } from '../format/duration.js';
import { pass, show } from './withholding.js';

/** The first record comes within this time. Each further one waits twice as long, up to the most. */
export const PROMPT_MS = 1000;
const MAX_DELAY_MS = 10_000;
const SWEEP_MS = 250;
const MAX_TOLD_WITHOUT_SLOWEST = 3;

const waiting = new Set<Trace>();
let timer: NodeJS.Timeout | undefined;

function infoOf(fold: Fold, at: number): FoldInfo {
  const { kind, name, count, running, owner } = fold;
  return {
    kind,
    name,
    count,
    atLeast: fold.isPartial || undefined,
    omitted: count - fold.shown,
    failed: fold.failed || undefined,
    overtime: fold.overtime || undefined,
    running: running || undefined,
    warnings: fold.warnings || undefined,
    totalMs: roundMs(fold.totalMs(at)),
    maxMs: roundMs(fold.maxMs),
    startOffsetMs: roundMs(fold.start - owner.trace.start),
    spanIds: kind === 'call' ? [...fold.spanIds] : undefined,
  };
}

/** Shows the repeats that were kept back as the best of their kind, and writes the fold's record. */
export function tell(fold: Fold, withSlowest = true): void {
  const { owner, site } = fold;
  if (!owner.trace.untold?.delete(fold)) return;
  if (withSlowest && fold.slowest !== undefined) show(fold.slowest);
  if (fold.lastTroubled !== undefined) show(fold.lastTroubled);
  if (fold.shown === fold.count && fold.told === 0) return;
  fold.told++;
  const at = fold.running > 0 ? now() : fold.until;
  const newWarnings = fold.warnings - fold.warningsTold;
  fold.warningsTold = fold.warnings;
  const entry: Entry = {
    kind: 'folded',
    level: fold.level,
    at,
    activity: owner,
    properties: propertiesOf(owner),
    detail: { source: site.source, info: infoOf(fold, at), newWarnings },
  };
  pass({ entry, sourceFloor: site.floor, mayBeExcused: false }, owner.repeat);
}

/** A repeat that has been under way since before `begunBy` is worth seeing: the oldest is shown. */
function tellMidway(fold: Fold, begunBy: number): void {
  const [oldest] = fold.open ?? [];
  const isOld = oldest !== undefined && oldest.start <= begunBy;
  if (isOld) show(oldest);
  // While the loop goes on, a slower one is likely to come.
  const isOver = begunBy === Infinity || fold.until < now() - SWEEP_MS;
  tell(fold, isOver || fold.told >= MAX_TOLD_WITHOUT_SLOWEST);
  if (fold.slowest !== undefined || (oldest !== undefined && !isOld)) noteChange(fold);
}

function sweep(): void {
  timer = undefined;
  const at = now();
  for (const trace of waiting) {
    const due = [...trace.untold!].filter(({ dueAt }) => dueAt <= at);
    for (const fold of due) tellMidway(fold, at - PROMPT_MS);
    if (trace.untold!.size === 0) waiting.delete(trace);
  }
  if (waiting.size > 0) timer ??= after(SWEEP_MS, () => asOwnWork(sweep));
}

/** From now on the trace's folds do not wait for their owners to end. */
export function tellPromptly(trace: Trace): void {
  if (!trace.untold?.size) return;
  waiting.add(trace);
  timer ??= after(SWEEP_MS, () => asOwnWork(sweep));
}

/** Notes that the fold has something new to tell. */
export function noteChange(fold: Fold): void {
  const { trace } = fold.owner;
  const untold = (trace.untold ??= new Set());
  if (untold.has(fold)) return;
  untold.add(fold);
  fold.dueAt = now() + Math.min(PROMPT_MS * 2 ** fold.told, MAX_DELAY_MS) - SWEEP_MS;
  if (trace.heldEntries === undefined) tellPromptly(trace);
}

/** Tells of all the trace's folds as they stand, the innermost first. */
export function tellFoldsIn(trace: Trace): void {
  if (trace.untold === undefined) return;
  const folds = [...trace.untold].sort((a, b) => b.owner.depth - a.owner.depth);
  for (const fold of folds) tellMidway(fold, Infinity);
  waiting.delete(trace);
}

export function tellAllFolds(): void {
  for (const trace of waiting) tellFoldsIn(trace);
}

/** Tells of the folds of an activity that is ending, but for those that it leaves running. */
export function tellFoldsOf(activity: Activity): void {
  const { callees, depth, trace } = activity;
  if (!(callees instanceof Map)) activity.callees = undefined;
  else for (const fold of callees.values()) if (fold.running === 0) tell(fold);
  if (depth === 0) tellFoldsIn(trace);
}
