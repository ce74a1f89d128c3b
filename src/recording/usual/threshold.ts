// A request that makes hundreds of calls would often have one that is unusual for its own site. So
// each route also learns how slow such a call usually is, and only a slower one is overtime.
import type { Activity } from '../../activity/activity.js';
import { contain } from '../../activity/notice.js';
import { FALLBACK_THRESHOLD_MS } from '../../activity/settings.js';
import { OTHER_SITE, knownSiteOf } from '../known-sites.js';
import { blockedSince } from '../loop-blocks.js';
import { feedsStream } from '../streams.js';
import { History, LEAST_THRESHOLD_MS } from './history.js';
import { warnOfSlowCalls, warnOfSlowdown } from './slowdown.js';
import { NOTABLE_MS } from './window.js';

/** Until some profile says `auto`, routes need not learn of their slow calls. */
let isAnyLearnt = false;

/** The open root of a trace, named after the route that it has reached so far. */
function namedRootOf(activity: Activity): Activity | undefined {
  let root = activity;
  while (root.parent !== undefined) root = root.parent;
  if (root.depth > 0 || root.trace.closed) return undefined;
  try {
    root.detail?.rename();
  } catch (fault) {
    contain(fault);
  }
  return root;
}

function ownThresholdOf(activity: Activity, blockedMs: number): number {
  return knownSiteOf(activity).history?.thresholdWith(blockedMs) ?? FALLBACK_THRESHOLD_MS;
}

/** Gives an activity under `auto` the threshold that holds for it now, and returns its root. */
export function settleThreshold(activity: Activity, blockedMs: number): Activity | undefined {
  const root = namedRootOf(activity);
  const slowCalls = root && root !== activity ? knownSiteOf(root).slowCalls : undefined;
  const executionTimeThreshold = Math.max(
    ownThresholdOf(activity, blockedMs),
    slowCalls?.usual === undefined ? 0 : slowCalls.thresholdWith(blockedMs),
  );
  activity.profile = { ...activity.profile, executionTimeThreshold };
  return root;
}

/** Whether the activity's threshold is learnt, and has not been lifted. */
export function hasLearntThreshold({ profile }: Pick<Activity, 'profile'>): boolean {
  return profile.learnsThreshold && profile.executionTimeThreshold !== Infinity;
}

/** What an activity must outlast to be overtime, as far as is known before it has its name. */
export function leastThresholdOf(activity: Pick<Activity, 'profile'>): number {
  return hasLearntThreshold(activity)
    ? LEAST_THRESHOLD_MS
    : activity.profile.executionTimeThreshold;
}

/** Notes what is usual for an activity that is about to be reported. */
export function noteUsual(activity: Activity): void {
  const usual = knownSiteOf(activity).history?.usual;
  if (usual !== undefined) activity.needExtras().usual = usual;
}

/** An outage's quick refusals would make the recovery seem slow, and its timeouts seem usual. */
function isLearntFrom({ outcome, extras }: Activity): boolean {
  return outcome !== 'failure' && !extras?.isSingledOut;
}

function passesLearnt(activity: Activity, ms: number, blockedMs: number): boolean {
  const root = settleThreshold(activity, blockedMs);
  if (root !== undefined && root !== activity && activity.outcome !== 'failure') {
    const extras = root.needExtras();
    extras.slowCallMs = Math.max(extras.slowCallMs, Math.ceil(ms));
    extras.slowCallUnblockedMs = Math.max(extras.slowCallUnblockedMs, Math.ceil(ms - blockedMs));
  }
  return ms > activity.profile.executionTimeThreshold;
}

function learn(activity: Activity, ms: number, blockedMs: number): void {
  const known = knownSiteOf(activity);
  if (known === OTHER_SITE) return;
  const history = (known.history ??= new History());
  const slowdown = history.add(ms, activity.end, ms - blockedMs);
  if (slowdown !== undefined && activity.profile.learnsThreshold) {
    warnOfSlowdown(activity, slowdown);
  }
}

function learnOfSlowCalls(root: Activity): void {
  const known = knownSiteOf(root);
  if (known === OTHER_SITE) return;
  const history = (known.slowCalls ??= new History());
  const { extras, end } = root;
  const slowdown = history.add(extras?.slowCallMs ?? 0, end, extras?.slowCallUnblockedMs ?? 0);
  // At first, more calls pass their thresholds only because those fall from the fallback.
  if (slowdown?.wasSettled) warnOfSlowCalls(root, slowdown);
}

/** Says whether an activity that has just ended is overtime, and adds it to its history. */
export function judgeDuration(activity: Activity): boolean {
  const { executionTimeThreshold, learnsThreshold } = activity.profile;
  if (activity.trace.muted) return false;
  if (isAnyLearnt && activity.depth === 0 && isLearntFrom(activity)) learnOfSlowCalls(activity);
  if (executionTimeThreshold === Infinity) return false;
  if (learnsThreshold) isAnyLearnt = true;

  const ms = activity.end - activity.start;
  const blockedMs =
    learnsThreshold && ms > NOTABLE_MS ? blockedSince(activity.start, activity.end) : 0;
  let isOvertime = learnsThreshold
    ? ms > LEAST_THRESHOLD_MS && ms > ownThresholdOf(activity, blockedMs)
    : ms > executionTimeThreshold;
  if (isOvertime) {
    if (feedsStream(activity)) return false;
    if (learnsThreshold) isOvertime = passesLearnt(activity, ms, blockedMs);
    if (isOvertime) noteUsual(activity);
  }
  if (isLearntFrom(activity)) learn(activity, ms, blockedMs);
  return isOvertime;
}
