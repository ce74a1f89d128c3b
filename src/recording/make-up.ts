// What the requests of a route are made of. A request's route and status are known only at its end,
// so until then its calls are summed in a table of its own, which is then used again.
import type { Activity } from '../activity/activity.js';
import { timeInCalls } from './breakdown.js';
import { knownSiteOf } from './known-sites.js';
import { PartTable } from './part-table.js';
import type { Series } from './series.js';

/** A handler may end just after its response. What ends later than this is background work. */
const MAX_LATE_MS = 1000;
/** A cycle of more calls than this is not seen to be recursion. */
const MAX_CYCLE = 64;
const MAX_SPARE_TABLES = 256;
/** A table that has grown beyond this is not kept for another request. */
const MAX_SPARE_PARTS = 256;

/** The root of a trace that has ended, and where its parts went. */
interface Ended {
  readonly series: Series;
  readonly at: number;
}

const spare: PartTable[] = [];

function hasMakeUp({ site }: Activity): boolean {
  return site.kind === 'request' || site.kind === 'task';
}

function isRecursive({ site, parent }: Activity): boolean {
  let left = MAX_CYCLE;
  for (let link = parent; link !== undefined && left > 0; link = link.parent, left--) {
    if (link.site === site && link.outcome === undefined) return true;
  }
  return false;
}

function tableFor({ trace, end }: Activity): PartTable | undefined {
  if (!trace.closed) return (trace.openParts ??= spare.pop() ?? new PartTable()) as PartTable;
  const ended = trace.endedParts as Ended | undefined;
  if (ended === undefined || end - ended.at > MAX_LATE_MS) return undefined;
  return (ended.series.parts ??= new PartTable());
}

/** Adds an activity that has just ended to the make-up of its root. */
export function addToMakeUp(activity: Activity): void {
  const table = tableFor(activity);
  if (table === undefined) return;
  const part = table.of(knownSiteOf(activity));
  const ms = activity.end - activity.start;
  part.count++;
  part.selfMs += Math.max(ms - timeInCalls(activity), 0);
  if (!isRecursive(activity)) part.ms += ms;
}

function addAll(own: PartTable, totals: PartTable): void {
  for (let index = 0; index < own.size; index++) {
    const { site, count, ms, selfMs } = own.parts[index]!;
    const total = totals.of(site);
    total.count += count;
    total.ms += ms;
    total.selfMs += selfMs;
    if (count > total.most) total.most = count;
  }
}

/** Gives the parts of a root that has just ended to its series. */
export function closeMakeUp(root: Activity, series: Series): void {
  const { trace } = root;
  const own = trace.openParts as PartTable | undefined;
  if (hasMakeUp(root)) {
    series.parts ??= new PartTable();
    if (own !== undefined) addAll(own, series.parts);
    trace.endedParts = { series, at: root.end } satisfies Ended;
  }
  if (own === undefined) return;
  trace.openParts = undefined;
  own.clear();
  if (spare.length < MAX_SPARE_TABLES && own.parts.length <= MAX_SPARE_PARTS) spare.push(own);
}
