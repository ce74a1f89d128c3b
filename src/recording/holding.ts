// Where a record or a span goes that no fold withholds: to the exporters, or into its trace's store.
import type { Activity } from '../activity/activity.js';
import type { RecorderStatus } from '../activity/diagnostics.js';
import type { Entry } from '../activity/entry.js';
import { Backlog } from '../activity/fold.js';
import type { Level } from '../activity/levels.js';
import { settings } from '../activity/settings.js';
import type { Trace } from '../activity/trace.js';
import { defer, hasDeferred } from './deferred.js';
import { deliver, type Delivery } from './dispatch.js';
import { floorIn } from './floors.js';
import { admit, prepareWithinLimit, roomFor } from './tree-limits.js';

/** Spans that wait for the verdict on an unsampled trace. */
const MAX_SPANS_PER_TRACE = 10_000;
const MAX_SPANS_IN_TOTAL = 100_000;

let entriesHeld = 0;
/** The same, with the ends that are still to come. */
let roomTaken = 0;
/** Those of `entriesHeld` that wait in repeats. They have their own room, so as to cut no other tree. */
let entriesWithheld = 0;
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

/** Counts what did not fit into a trace that is written. */
export function countCut(entries: number, spans: number): void {
  entriesCut += entries;
  spansCut += spans;
}

/**
 * Counts what a repeat takes in or, if negative, lets go. The count ends with the trace's store,
 * as a repeat may never end.
 */
export function countWithheld(trace: Trace, entries: number, spans: number): void {
  const backlog = (trace.backlog ??= new Backlog());
  if (trace.heldEntries !== undefined) {
    backlog.entries += entries;
    entriesHeld += entries;
    entriesWithheld += entries;
  }
  if (trace.heldSpans !== undefined) {
    backlog.spans += spans;
    spansHeld += spans;
  }
}

/** Whether the repeats of all the recorder's trees withhold more than they may. */
export function withholdsTooMuch(trace: Trace): boolean {
  return trace.heldEntries !== undefined && entriesWithheld > settings.recorderMaxTotal;
}

export function holdsAllSpansItMay(trace: Trace): boolean {
  return trace.heldSpans !== undefined && spansHeld >= MAX_SPANS_IN_TOTAL;
}

/** Holds, defers or writes the entry of an activity. */
export function place(
  entry: Entry,
  sourceFloor: Level,
  mayBeExcused: boolean,
  prepared?: Delivery,
): void {
  const activity = entry.activity!;
  const { trace } = activity;
  const held = trace.heldEntries;
  const isBelowLevel = entry.level < floorIn(trace, sourceFloor);
  if (held !== undefined && isBelowLevel) return hold(trace, held, entry);
  const delivery = prepareWithinLimit(entry, isBelowLevel, false, prepared);
  if (delivery === undefined) return;
  // With no tree to come, what follows a deferred record waits behind it, to keep the order.
  const waits =
    held === undefined
      ? hasDeferred(trace)
      : entry.kind === 'end' && activity.outcome === 'failure';
  if (!waits && !mayBeExcused) return deliver(delivery);
  const failure = mayBeExcused ? { activity, thrown: activity.result } : undefined;
  defer(trace, { delivery, failure });
}

function hold(trace: Trace, held: Entry[], entry: Entry): void {
  const room = roomFor(entry);
  const fits =
    trace.roomTaken + room <= settings.recorderMaxPerRequest &&
    roomTaken + room <= settings.recorderMaxTotal;
  if (!admit(entry, fits)) {
    trace.cutEntries++;
    return;
  }
  held.push(entry);
  entriesHeld++;
  trace.roomTaken += room;
  roomTaken += room;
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

export function takeEntries(trace: Trace): Entry[] | undefined {
  const held = trace.heldEntries;
  if (held === undefined) return undefined;
  trace.heldEntries = undefined;
  const withheld = trace.backlog?.entries ?? 0;
  entriesHeld -= held.length + withheld;
  entriesWithheld -= withheld;
  roomTaken -= trace.roomTaken;
  return held;
}

export function takeSpans(trace: Trace): Activity[] | undefined {
  const held = trace.heldSpans;
  if (held === undefined) return undefined;
  trace.heldSpans = undefined;
  spansHeld -= held.length + (trace.backlog?.spans ?? 0);
  return held;
}
