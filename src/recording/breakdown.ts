import type { Activity, Totals } from '../activity/activity.js';
import type { Breakdown, BreakdownPart } from '../activity/record.js';
import { Wait } from '../activity/wait.js';
import { roundMs } from '../format/duration.js';
import { repeatedQuery } from './findings.js';
import { blockingDuring, overlap } from './loop-blocks.js';
import { openChildren, openWaits } from './open-activities.js';
import { smallCallParts } from './rest/callers.js';

/** Ended children are kept as they are, at no cost, until there are this many to sum up. */
const MAX_UNSUMMED = 256;
/** Further names in one breakdown are counted under `(others)`. */
const MAX_NAMES = 64;
const MAX_PARTS = 5;
const MAX_NESTING = 4;
/** A part with less than this share of the time is not listed. */
const MIN_SHARE = 0.01;
/** Less than this is the ordinary gaps between a request's callbacks. */
const MIN_WAITING_SHARE = 0.05;
/** A quicker activity is not worth explaining to its parent. */
const MIN_EXPLAINED_MS = 10;

interface Stretch {
  readonly part: Activity | Wait;
  readonly start: number;
  readonly end: number;
}

/** Notes a child or an await that has ended, for the breakdown of `activity`. */
export function addPart(activity: Activity, part: Activity | Wait): void {
  if (activity.outcome !== undefined) return;
  part.earlier = activity.latest;
  activity.latest = part;
  if (++activity.endedParts === MAX_UNSUMMED) sumUp(activity, [], part.end);
}

/** Unlinks the ended parts, so that one that a timer keeps alive does not keep its siblings. */
function takeParts(activity: Activity, into?: (Activity | Wait)[]): void {
  for (let part = activity.latest; part !== undefined;) {
    const { earlier } = part;
    part.earlier = undefined;
    into?.push(part);
    part = earlier;
  }
  activity.latest = undefined;
  activity.endedParts = 0;
}

/** Going back in time, gives each moment to the stretch that ended last: the one waited for. */
function withoutOverlap(latestFirst: Stretch[]): Stretch[] {
  let taken = Infinity;
  return latestFirst.map(({ part, start, end }) => {
    const stretch = { part, start: Math.min(start, taken), end: Math.min(end, taken) };
    taken = stretch.start;
    return stretch;
  });
}

function addTo({ parts }: Totals, part: Activity | Wait, ms: number): void {
  const isWait = part instanceof Wait;
  const kind = isWait ? 'await' : 'call';
  let name = isWait ? part.label : part.site.name;
  if (parts.size >= MAX_NAMES && !parts.has(kind + name)) name = '(others)';
  const total = parts.get(kind + name);
  if (total === undefined) {
    const within = isWait ? undefined : part.extras?.heaviest;
    parts.set(kind + name, {
      name,
      kind,
      count: 1,
      ms,
      within: within && within.ms <= ms ? within : undefined,
    });
  } else {
    total.count++;
    total.ms += ms;
    total.within = undefined;
  }
}

function waitedUntil(open: Activity | Wait, until: number): number {
  return open instanceof Wait ? until : Math.min(open.detail?.unreadSince ?? until, until);
}

function sumUp(activity: Activity, open: (Activity | Wait)[], until: number): Totals {
  const totals = (activity.needExtras().totals ??= { parts: new Map(), until: activity.start });
  const ended: (Activity | Wait)[] = [];
  takeParts(activity, ended);
  // A call that returned a promise may be reported a little after its end.
  ended.sort((a, b) => b.end - a.end);
  const stretch = (part: Activity | Wait, end: number): Stretch => ({
    part,
    start: Math.max(part.start, totals.until),
    end: Math.max(end, totals.until),
  });
  const all = [
    ...open.map((part) => stretch(part, waitedUntil(part, until))),
    ...ended.map((part) => stretch(part, part.end)),
  ];
  if (open.length > 0) all.sort((a, b) => b.end - a.end);
  const calls = withoutOverlap(all.filter(({ part }) => !(part instanceof Wait)));
  for (const { part, start, end } of calls) addTo(totals, part, end - start);

  // `await repo.find()` is both a call and an await. The await gets only what no call accounts for.
  let next = 0;
  for (const wait of withoutOverlap(all.filter(({ part }) => part instanceof Wait))) {
    let ms = wait.end - wait.start;
    while (next < calls.length && calls[next]!.start >= wait.end) next++;
    for (let index = next; index < calls.length && calls[index]!.end > wait.start; index++) {
      ms -= overlap(calls[index]!, wait);
    }
    addTo(totals, wait.part, ms);
  }
  totals.until = until;
  return totals;
}

/** For how long an activity that has just ended had some call beneath it. It allocates nothing. */
export function timeInCalls({ latest, extras, start, end }: Activity): number {
  const totals = extras?.totals;
  const from = totals === undefined ? start : totals.until;
  let ms = totals === undefined ? 0 : summedCalls(totals);
  let taken = end;
  for (let part = latest; part !== undefined; part = part.earlier) {
    if (part instanceof Wait || part.start >= taken) continue;
    const since = Math.max(part.start, from);
    ms += Math.max(Math.min(part.end, taken) - since, 0);
    taken = since;
  }
  return ms;
}

function summedCalls({ parts }: Totals): number {
  let sum = 0;
  for (const { kind, ms } of parts.values()) if (kind === 'call') sum += ms;
  return sum;
}

function largestFirst({ parts }: Totals): BreakdownPart[] {
  return [...parts.values()]
    .toSorted((a, b) => b.ms - a.ms)
    .map((part) => ({ ...part, ms: roundMs(part.ms) }));
}

/** A long chain keeps its innermost end, which is where the time was really spent. */
function shortened(part: BreakdownPart): BreakdownPart {
  let length = 1;
  for (let inner = part.within; inner !== undefined; inner = inner.within) length++;
  if (length <= MAX_NESTING) return part;
  return { ...part.within!, skipped: (part.within!.skipped ?? 0) + 1 };
}

/** Works out the breakdown of an overtime activity that has just ended. */
export function explain(activity: Activity): Breakdown {
  const duration = activity.end - activity.start;
  const open = [...openChildren(activity), ...openWaits(activity)];
  const parts = largestFirst(sumUp(activity, open, activity.end));
  const { blockedMs, blockedBy, heldUpMs } = blockingDuring(activity);
  const selfMs = Math.max(
    parts.reduce((rest, { ms }) => rest - ms, duration),
    0,
  );
  const ranMs = Math.min(Math.max(activity.ranMs, 0), selfMs);
  // What blocked the loop is named apart, and may have been this activity's own untraced code.
  const waitingMs = selfMs - ranMs - heldUpMs;
  return {
    parts: parts.slice(0, MAX_PARTS).filter(({ ms }) => ms >= duration * MIN_SHARE),
    selfMs: roundMs(selfMs),
    ranMs: roundMs(ranMs),
    waitingMs: waitingMs >= duration * MIN_WAITING_SHARE ? roundMs(waitingMs) : 0,
    smallCalls: smallCallParts(activity),
    repeated: repeatedQuery(activity),
    blockedMs: roundMs(blockedMs),
    blockedBy,
  };
}

/** Forgets the parts of an activity that has ended, but for the one that took most of its time. */
export function closeParts(activity: Activity): void {
  const duration = activity.end - activity.start;
  const hasParts = activity.latest !== undefined || activity.extras?.totals !== undefined;
  if (!hasParts) return;
  if (duration >= MIN_EXPLAINED_MS && activity.depth > 0) {
    const [heaviest] = largestFirst(sumUp(activity, [], activity.end));
    if (heaviest && heaviest.ms > duration / 2) activity.extras!.heaviest = shortened(heaviest);
  }
  takeParts(activity);
  if (activity.extras !== undefined) activity.extras.totals = undefined;
}
