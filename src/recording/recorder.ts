import type { Activity } from '../activity/activity.js';
import { now } from '../activity/clock.js';
import type { RecorderStatus } from '../activity/diagnostics.js';
import type { Entry } from '../activity/entry.js';
import { OFF, type Level } from '../activity/levels.js';
import { settings } from '../activity/settings.js';
import { after } from '../activity/timers.js';
import type { Trace } from '../activity/trace.js';
import { learnFromCall } from '../secrets/known.js';
import { deliver, exportSpan, prepare, write, type Delivery } from './dispatch.js';

/** Spans that wait for the verdict on an unsampled trace. */
const MAX_SPANS_PER_TRACE = 10_000;
const MAX_SPANS_IN_TOTAL = 100_000;

/**
 * A call's failure does not yet say whether its request fails. Its record waits this long, so
 * that it stands in its place if the tree is written.
 */
const DEFERRAL_MS = 250;
const MAX_DEFERRED = 1000;

let entriesHeld = 0;
let spansHeld = 0;
let entriesCut = 0;
let spansCut = 0;

const deferred = new Map<Trace, Delivery[]>();
let deferredCount = 0;
let deferralTimer: NodeJS.Timeout | undefined;

export function recorderStatus(): RecorderStatus {
  return {
    heldRecords: entriesHeld,
    heldSpans: spansHeld,
    droppedRecords: entriesCut,
    droppedSpans: spansCut,
  };
}

function floorIn(trace: Trace | undefined, sourceFloor: Level): Level {
  return sourceFloor === OFF ? OFF : (trace?.floor ?? sourceFloor);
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

/** Writes or holds an entry that `isWanted`. */
export function report(entry: Entry, sourceFloor: Level): void {
  const trace = entry.activity?.trace;
  if (trace?.heldEntries === undefined) write(entry);
  else if (entry.level < floorIn(trace, sourceFloor)) hold(trace, trace.heldEntries, entry);
  else if (entry.kind === 'end' && entry.activity.outcome === 'failure') defer(trace, entry);
  else write(entry);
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

function defer(trace: Trace, entry: Entry): void {
  const waiting = deferred.get(trace) ?? [];
  waiting.push(prepare(entry));
  deferred.set(trace, waiting);
  if (++deferredCount >= MAX_DEFERRED) writeDeferred();
  deferralTimer ??= after(DEFERRAL_MS, () => {
    deferralTimer = undefined;
    writeDeferred();
  });
}

function takeDeferred(trace: Trace): Delivery[] {
  const waiting = deferred.get(trace) ?? [];
  deferred.delete(trace);
  deferredCount -= waiting.length;
  return waiting;
}

/** Writes the failures that wait for a verdict. */
export function writeDeferred(): void {
  for (const trace of deferred.keys()) takeDeferred(trace).forEach(deliver);
}

function writeTree(trace: Trace, held: Entry[], trigger: Activity): void {
  const failures = takeDeferred(trace);
  for (const entry of held) learnFromCall(entry.activity!);
  let next = 0;
  for (const entry of held) {
    while (next < failures.length && failures[next]!.at <= entry.at) deliver(failures[next++]!);
    write(entry);
  }
  if (trace.cutEntries > 0) {
    entriesCut += trace.cutEntries;
    const template = 'The recorder was full: {Dropped} records of this request were cut here.';
    write({
      kind: 'message',
      level: settings.recorderLevel,
      at: held.at(-1)?.at ?? now(),
      activity: trigger,
      properties: undefined,
      detail: { source: 'overtime-apm', template, values: [trace.cutEntries] },
    });
  }
  failures.slice(next).forEach(deliver);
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
  if (deferredCount > 0) takeDeferred(trace).forEach(deliver);
}
