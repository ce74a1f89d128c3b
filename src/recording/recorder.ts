import type { Activity } from '../activity/activity.js';
import { now } from '../activity/clock.js';
import type { RecorderStatus } from '../activity/diagnostics.js';
import type { Entry } from '../activity/entry.js';
import { OFF, type Level } from '../activity/levels.js';
import { settings } from '../activity/settings.js';
import type { Trace } from '../activity/trace.js';
import { learnFromCall } from '../secrets/known.js';
import { defer, hasDeferred, writeAmongDeferred, writeDeferredOf } from './deferred.js';
import { exportSpan, prepare, write } from './dispatch.js';
import { floorIn } from './floors.js';

/** Spans that wait for the verdict on an unsampled trace. */
const MAX_SPANS_PER_TRACE = 10_000;
const MAX_SPANS_IN_TOTAL = 100_000;

let entriesHeld = 0;
let spansHeld = 0;
let entriesCut = 0;
let spansCut = 0;

export function recorderStatus(): RecorderStatus {
  return {
    heldRecords: entriesHeld,
    heldSpans: spansHeld,
    droppedRecords: entriesCut,
    droppedSpans: spansCut,
  };
}

/** Whether a record at `level` would be written or held, given its source's floor. */
export function isWanted(level: Level, sourceFloor: Level, trace: Trace | undefined): boolean {
  const floor = floorIn(trace, sourceFloor);
  if (level < settings.audience.floor || level === OFF || floor === OFF) return false;
  if (level >= floor) return true;
  return (
    level >= settings.recorderLevel &&
    trace !== undefined &&
    (trace.heldEntries !== undefined || (trace.detailed && !trace.closed))
  );
}

/** Writes or holds an entry that `isWanted`. `mayBeExcused` is for an error that a 4xx may answer. */
export function report(entry: Entry, sourceFloor: Level, mayBeExcused = false): void {
  const { activity } = entry;
  if (activity === undefined) return write(entry);
  const { trace } = activity;
  const held = trace.heldEntries;
  if (held !== undefined && entry.level < floorIn(trace, sourceFloor))
    return hold(trace, held, entry);
  // With no tree to come, what follows a deferred record waits behind it, to keep the order.
  const waits =
    held === undefined
      ? hasDeferred(trace)
      : entry.kind === 'end' && activity.outcome === 'failure';
  if (!waits && !mayBeExcused) return write(entry);
  const failure = mayBeExcused ? { activity, thrown: activity.result } : undefined;
  defer(trace, { delivery: prepare(entry), failure });
}

function hold(trace: Trace, held: Entry[], entry: Entry): void {
  if (held.length >= settings.recorderMaxPerRequest || entriesHeld >= settings.recorderMaxTotal) {
    trace.cutEntries++;
    return;
  }
  held.push(entry);
  entriesHeld++;
  entry.activity!.holds++;
}

export function holdSpan(activity: Activity, held: Activity[]): void {
  if (held.length >= MAX_SPANS_PER_TRACE || spansHeld >= MAX_SPANS_IN_TOTAL) {
    activity.trace.cutSpans++;
    return;
  }
  held.push(activity);
  spansHeld++;
  activity.holds++;
}

function writeTree(trace: Trace, held: Entry[], trigger: Activity): void {
  for (const entry of held) learnFromCall(entry.activity!);
  const tree = held.map(prepare);
  if (trace.cutEntries > 0) {
    entriesCut += trace.cutEntries;
    const template = 'The recorder was full: {Dropped} records of this request were cut here.';
    tree.push(
      prepare({
        kind: 'message',
        level: settings.recorderLevel,
        at: held.at(-1)?.at ?? now(),
        activity: trigger,
        properties: undefined,
        detail: { source: 'overtime-apm', template, values: [trace.cutEntries] },
      }),
    );
  }
  writeAmongDeferred(trace, tree);
}

function takeEntries(trace: Trace): Entry[] | undefined {
  const held = trace.heldEntries;
  trace.heldEntries = undefined;
  entriesHeld -= held?.length ?? 0;
  return held;
}

function takeSpans(trace: Trace): Activity[] | undefined {
  const held = trace.heldSpans;
  trace.heldSpans = undefined;
  spansHeld -= held?.length ?? 0;
  return held;
}

/** `trigger` was slow or failed: writes the records that its trace holds, and those that follow. */
export function keepRecords(trigger: Activity): void {
  const { trace } = trigger;
  const held = takeEntries(trace);
  if (held === undefined) return;
  trace.detailed = true;
  writeTree(trace, held, trigger);
  for (const entry of held) entry.activity!.release();
}

/** The same for the spans of an unsampled trace. */
export function keepSpans(trace: Trace): void {
  const held = takeSpans(trace);
  if (held === undefined) return;
  trace.exportsSpans = true;
  spansCut += trace.cutSpans;
  held.forEach(learnFromCall);
  held.forEach(exportSpan);
  for (const activity of held) activity.release();
}

/** Nothing went wrong in the trace, or nobody waits for it any longer. */
export function discardHeld(trace: Trace): void {
  const entries = takeEntries(trace);
  if (entries !== undefined) for (const entry of entries) entry.activity!.release();
  const spans = takeSpans(trace);
  if (spans !== undefined) for (const activity of spans) activity.release();
  writeDeferredOf(trace);
}
