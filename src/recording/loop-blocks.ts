import type { Activity } from '../activity/activity.js';
import type { Breakdown } from '../activity/record.js';

/** How often the watchdog's timer is due. A block is seen as that timer's lateness. */
export const TICK_MS = 20;
/** Less lateness than this is the ordinary noise of a busy process. */
const MIN_BLOCK_MS = 10;
/** Blocking for less than this share of an activity's time does not explain it. */
const MIN_SHARE = 0.05;
const MAX_BLOCKS = 512;
const MAX_BLOCKERS = 16;

export interface Interval {
  readonly start: number;
  readonly end: number;
}

export type Blocker = Interval & NonNullable<Breakdown['blockedBy']>;

/** What sees into a block, where the `watchdog` key is set. */
export interface Witness {
  tick(at: number): void;
  /** The code that was seen to block the loop of late, timed or not. */
  blockers(): readonly Blocker[];
  /** The time for which the process was suspended, or is known to have collected garbage. */
  pausedMs(within: Interval): number;
}

const blocks: Interval[] = [];
const blockers: (Blocker & { traceWord: number })[] = [];
let firstTick = Infinity;
let lastTick = Infinity;

export let witness: Witness | undefined;

export function useWitness(next: Witness | undefined): void {
  witness = next;
}

export function overlap(one: Interval, other: Interval): number {
  return Math.max(Math.min(one.end, other.end) - Math.max(one.start, other.start), 0);
}

function lateness(at: number): Interval | undefined {
  const due = lastTick + TICK_MS;
  return at - due >= MIN_BLOCK_MS ? { start: due, end: at } : undefined;
}

/** The timer fired, or started, at `at`. `Infinity` says that it has stopped. Says if it was late. */
export function noteTick(at: number): boolean {
  const block = at === Infinity ? undefined : lateness(at);
  if (block !== undefined && blocks.push(block) > MAX_BLOCKS) blocks.shift();
  if (at === Infinity || lastTick === Infinity) firstTick = at;
  lastTick = at;
  return block !== undefined;
}

/**
 * For how long the event loop has not turned between `start` and now, which is `end`. That includes
 * any time before the timer started, as whatever gives up the loop starts it.
 */
export function blockedSince(start: number, end: number): number {
  if (firstTick >= end) return end - start;
  const from = Math.max(start, firstTick);
  const ongoing = lateness(end);
  let ms = from - start + (ongoing ? end - Math.max(ongoing.start, from) : 0);
  for (let index = blocks.length - 1; index >= 0 && blocks[index]!.end > from; index--) {
    const block = blocks[index]!;
    ms += Math.max(Math.min(block.end, end) - Math.max(block.start, from), 0);
  }
  return ms;
}

/** Remembers a call whose code ran for long without a pause, to name it to the requests that it held up. */
export function noteRun({ site, trace }: Activity, start: number, end: number): void {
  if (end - start < TICK_MS + MIN_BLOCK_MS || lastTick > start) return;
  const call = { start, end, name: site.name, requestId: trace.requestId, traceWord: trace.id3 };
  const inner = blockers.at(-1);
  // A caller that did little but make the blocking call is not the one to name.
  if (inner !== undefined && overlap(inner, call) > (end - start) / 2) return;
  if (blockers.push(call) > MAX_BLOCKERS) blockers.shift();
}

/** The one of `suspects` that ran for most of the time in which `activity` was blocked. */
function blame(
  suspects: readonly Blocker[],
  activity: Activity,
  blockedMs: number,
): Breakdown['blockedBy'] {
  const [worst] = suspects.toSorted((a, b) => overlap(b, activity) - overlap(a, activity));
  if (worst === undefined) return undefined;
  const { name, requestId, location } = worst;
  const start = Math.max(worst.start, activity.start);
  const end = Math.min(worst.end, activity.end);
  const ranMs = end - start - (witness?.pausedMs({ start, end }) ?? 0);
  if (ranMs <= blockedMs / 2) return undefined;
  return location === undefined ? { name, requestId } : { name, requestId, location };
}

interface Blocking extends Pick<Breakdown, 'blockedMs' | 'blockedBy'> {
  /** The most that it can have been blocked by other code than its own trace's timed calls. */
  readonly heldUpMs: number;
}

/** For how long the event loop was blocked during an activity that has just ended, and by what. */
export function blockingDuring(activity: Activity): Blocking {
  const ongoing = lateness(activity.end);
  const own = blockers.filter(({ traceWord }) => traceWord === activity.trace.id3);
  let blockedMs = 0;
  let heldUpMs = 0;
  for (const block of ongoing ? [...blocks, ongoing] : blocks) {
    blockedMs += overlap(block, activity);
    // It may have begun at any time since the tick before.
    const longest = { start: block.start - TICK_MS, end: block.end };
    const known = own.reduce((sum, blocker) => sum + overlap(blocker, longest), 0);
    heldUpMs += Math.min(
      overlap(longest, activity),
      Math.max(longest.end - longest.start - known, 0),
    );
  }
  if (blockedMs <= (activity.end - activity.start) * MIN_SHARE)
    return { blockedMs: 0, heldUpMs: 0 };
  const seen = witness && blame(witness.blockers(), activity, blockedMs);
  return { blockedMs, heldUpMs, blockedBy: seen ?? blame(blockers, activity, blockedMs) };
}
