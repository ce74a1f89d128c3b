import type { Activity } from '../activity/activity.js';
import type { Entry } from '../activity/entry.js';
import { WARN } from '../activity/levels.js';
import { propertiesOf } from '../activity/properties.js';
import type { Trace } from '../activity/trace.js';
import { write } from './dispatch.js';
import { blockedSince } from './loop-blocks.js';
import { openActivities, openWaits, removeOpen } from './open-activities.js';
import { isWanted } from './floors.js';
import { discardHeld, keepRecords, keepSpans, showInFull } from './recorder.js';
import { admitWarning } from './repeats.js';
import { holdStartUpWarning, mayBeStartUp } from './start-up.js';
import { exemptStreams } from './streams.js';
import { hasLearntThreshold, noteUsual, settleThreshold } from './usual/threshold.js';

/** A second, and a margin: a call that waits for just one second does not hang. */
const MIN_FIRST_REPORT_MS = 1100;
/** After this long, and its first report, an activity counts as abandoned. */
const MAX_WATCH_MS = 600_000;
/** Different places at which one request hangs in parallel. */
const MAX_CHAINS = 3;

function firstReportAt({ start, profile }: Activity): number {
  return start + Math.max(2 * profile.executionTimeThreshold, MIN_FIRST_REPORT_MS);
}

function reportAt(activity: Activity): number {
  return activity.extras?.reportAt || firstReportAt(activity);
}

/** Looks up a learnt threshold, once. That waits until now, when a request has found its route. */
function schedule(activity: Activity, at: number): void {
  if (!hasLearntThreshold(activity) || activity.extras?.reportAt) return;
  settleThreshold(activity, blockedSince(activity.start, at));
  activity.needExtras().reportAt = firstReportAt(activity);
}

function isDue(activity: Activity, at: number): boolean {
  if (at - activity.start < MIN_FIRST_REPORT_MS) return false;
  schedule(activity, at);
  return reportAt(activity) <= at;
}

/** The open activities from the root down to `leaf`. */
function chainTo(leaf: Activity): Activity[] {
  const chain: Activity[] = [];
  for (let link: Activity | undefined = leaf; link !== undefined; link = link.openAncestor()) {
    chain.push(link);
  }
  return chain.toReversed();
}

function reportChain(chain: Activity[], at: number): void {
  chain[0]!.detail?.rename();
  const subject = chain.findLast((link) => at - link.start > link.profile.executionTimeThreshold)!;
  keepSpans(subject.trace);
  const isStartUp = mayBeStartUp(subject);
  if (!isStartUp && !admitWarning('Still running', subject, at - subject.start)) return;
  const [wait] = openWaits(chain.at(-1)!);
  for (const link of chain) showInFull(link);
  if (wait?.repeat !== undefined) showInFull(wait.activity, wait.repeat);
  if (!isStartUp) keepRecords(subject);
  if (!isWanted(WARN, subject.site.floor, subject.trace)) return;
  noteUsual(subject);
  const entry: Entry = {
    kind: 'stillRunning',
    level: WARN,
    at,
    activity: subject,
    properties: propertiesOf(subject),
    detail: { chain, wait },
  };
  if (isStartUp) holdStartUpWarning(entry, subject);
  else write(entry);
}

/** The members of `open` that are due, or beneath one that is, and have no open child. */
function hangingLeaves(open: Activity[], due: Set<Activity>): Activity[] {
  const hanging = new Set(due);
  for (const activity of open.toSorted((a, b) => a.depth - b.depth)) {
    if (hanging.has(activity.openAncestor()!)) hanging.add(activity);
  }
  const parents = new Set([...hanging].map((activity) => activity.openAncestor()));
  return [...hanging]
    .filter((activity) => !parents.has(activity))
    .toSorted((a, b) => a.start - b.start);
}

function reportTrace(open: Activity[], at: number): void {
  for (const activity of open) schedule(activity, at);
  const due = new Set(open.filter((activity) => reportAt(activity) <= at));
  const leaves = hangingLeaves(open, due);
  const sites = new Set<unknown>();
  for (const leaf of leaves) {
    if (sites.has(leaf.site) || sites.size === MAX_CHAINS) continue;
    sites.add(leaf.site);
    reportChain(chainTo(leaf), at);
  }

  // Every level of a chain backs off together, or each would report the same hang in its turn.
  const next = at + [...due].reduce((longest, { start }) => Math.max(longest, at - start), 0);
  const told = new Set<Activity>();
  for (const leaf of leaves) {
    let link: Activity | undefined = leaf;
    for (; link !== undefined && !told.has(link); link = link.openAncestor()) {
      told.add(link);
      link.needExtras().reportAt = Math.max(reportAt(link), next);
      // Its request is over, so nobody is waiting for it: one report is enough.
      if (link.trace.closed) removeOpen(link);
    }
  }
}

function isAbandoned(activity: Activity, at: number): boolean {
  const hasThreshold = activity.profile.executionTimeThreshold !== Infinity;
  // The second is an answer whose body nobody read.
  const isAnswered = activity.detail?.isAnswered;
  if ((!hasThreshold || isAnswered) && activity.trace.closed) return true;
  return at - activity.start > MAX_WATCH_MS && (!hasThreshold || at >= firstReportAt(activity));
}

/** Reports the chains that hang, and stops watching those that have been given up. */
export function reportStillRunning(at: number): void {
  exemptStreams();
  const traces = new Map<Trace, Activity[]>();
  for (const { trace } of openActivities((each) => isDue(each, at))) traces.set(trace, []);
  if (traces.size > 0) {
    for (const activity of openActivities(({ trace }) => traces.has(trace))) {
      if (activity.detail?.unreadSince === undefined) traces.get(activity.trace)!.push(activity);
    }
    for (const open of traces.values()) reportTrace(open, at);
  }
  for (const activity of openActivities((each) => isAbandoned(each, at))) {
    removeOpen(activity);
    if (activity.depth === 0) discardHeld(activity.trace);
  }
}
