import type { Activity } from '../activity/activity.js';
import { useBridge } from '../activity/context.js';
import type { Entry } from '../activity/entry.js';
import { LEVEL_NAMES, OFF, type Level } from '../activity/levels.js';
import type { LogRecord } from '../activity/record.js';
import type { Audience } from '../activity/settings.js';
import type { Trace } from '../activity/trace.js';
import { composeRecord } from '../format/compose.js';
import { isError } from '../format/reflection.js';
import type { Outlet } from './outlet.js';

/** A formatted record on its way to the exporters. */
export interface Delivery {
  readonly at: number;
  readonly level: Level;
  readonly record: LogRecord;
  /** The error whose stack the record may have. */
  readonly error: Error | undefined;
  readonly trace: Trace | undefined;
}

const NEVER = -1;

export let outlets: readonly Outlet[] = [];
export let spanOutlets: readonly Outlet[] = [];

const stacksShown = new WeakMap<Error, { trace: Trace | undefined; level: Level }>();

/** Replaces the exporters, and says what the new ones want. */
export function useOutlets(next: readonly Outlet[]): Audience {
  const bridge = next.find((outlet) => outlet.abilities.bridge)?.abilities.bridge;
  outlets = next;
  spanOutlets = next.filter((outlet) => outlet.takesSpans);
  useBridge(bridge);
  return {
    floor: Math.min(OFF, ...next.map((outlet) => outlet.floor)),
    spans: spanOutlets.length > 0 || bridge !== undefined,
    statistics: next.some((outlet) => outlet.takesStats || outlet.abilities.metrics),
    statsRecords: next.some((outlet) => outlet.takesStats),
  };
}

function errorIn(entry: Entry): Error | undefined {
  if (entry.kind === 'message')
    return [entry.detail.template, ...entry.detail.values].find(isError);
  const { threw, result } = entry.activity;
  return entry.kind === 'end' && threw && isError(result) ? result : undefined;
}

/** Exporters that take this level have had the error's stack already. */
function stackShownAt(error: Error, trace: Trace | undefined): Level {
  const shown = stacksShown.get(error);
  return shown && shown.trace === trace ? shown.level : NEVER;
}

export function prepare(entry: Entry): Delivery {
  const { at, level, activity } = entry;
  const trace = activity?.trace;
  // An error that the application turned into a 4xx needs no stack.
  const error =
    entry.kind === 'end' && activity!.outcome === 'success' ? undefined : errorIn(entry);
  const shownAt = error === undefined ? OFF : stackShownAt(error, trace);
  const withStack = outlets.some(({ floor }) => floor > shownAt && floor <= level);
  return { at, level, record: composeRecord(entry, withStack), error, trace };
}

export function atLevel(delivery: Delivery, level: Level): Delivery {
  return { ...delivery, level, record: { ...delivery.record, level: LEVEL_NAMES[level]! } };
}

function withoutStack(record: LogRecord): LogRecord {
  return record.error?.stack ? { ...record, error: { ...record.error, stack: undefined } } : record;
}

/** An error's stack goes once to each exporter, however far the error travels. */
export function deliver({ level, record, error, trace }: Delivery): void {
  const shownAt = error === undefined ? NEVER : stackShownAt(error, trace);
  if (error !== undefined && level > shownAt) stacksShown.set(error, { trace, level });
  for (const outlet of outlets) {
    if (outlet.floor > level) continue;
    outlet.log(outlet.floor <= shownAt ? withoutStack(record) : record, trace);
  }
}

export function write(entry: Entry): void {
  deliver(prepare(entry));
}

export function exportSpan(activity: Activity): void {
  for (const outlet of spanOutlets) outlet.span(activity);
}
