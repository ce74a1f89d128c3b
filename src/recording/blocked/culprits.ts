// Decides what the samples of one block prove. One sample proves little: a loop that is busy with
// many short turns is found in some function too.
import { findSourceMap } from 'node:module';
import type { Activity } from '../../activity/activity.js';
import { escapeControls } from '../../activity/escape.js';
import { workingFolder } from '../../activity/working-folder.js';
import type { Interval } from '../loop-blocks.js';
import { locationOf, suspectsIn, type Frame, type Suspect } from './frames.js';
import type { Sample } from './probe.js';
import type { StackReader } from './stack.js';

/** JavaScript answers at once. A later answer waited for native code or for the collector. */
const LATE_MS = 40;
/** For how long one request must be seen without a break to count as blocking. */
const MIN_SEEN_MS = 40;

/** A stretch of a block that one request, or code outside of any, is answerable for. */
export interface Culprit extends Interval {
  readonly name: string;
  readonly location: string;
  readonly callee: string | undefined;
  readonly activity: Activity | undefined;
  /** The function is only the first that ran after the block. */
  readonly isAfter: boolean;
}

interface Evidence extends Interval {
  readonly suspects: readonly Suspect[];
  readonly activity: Activity | undefined;
  readonly isAfter: boolean;
}

/** Whether the stack is on its way out of a function such as `pbkdf2Sync`, and not into one. */
function isInSyncCall(frames: readonly Frame[]): boolean {
  const caller = frames.findIndex(({ file }) => file !== '' && !file.startsWith('node:'));
  const called = frames[caller - 1];
  return called !== undefined && called.name.endsWith('Sync') && !called.isAtStart;
}

/** A promise's continuation can follow another request's with nothing to interrupt between them. */
function isContinuation(frames: readonly Frame[]): boolean {
  const { file = '' } = frames.at(-1) ?? {};
  return !file.startsWith('node:') || file === 'node:internal/process/task_queues';
}

function weigh(sample: Sample, frames: readonly Frame[], ourFolder: string): Evidence | undefined {
  const { asked, answered, busyMs, activity, wasRunning } = sample;
  const isAfter = answered - asked > LATE_MS && !isInSyncCall(frames);
  // Nothing ran meanwhile, so the thread was only waiting for a processor.
  if (isAfter && busyMs < LATE_MS) return undefined;
  const wasThere = activity !== undefined && activity.trace.start <= asked;
  const isItsOwn = !isAfter || wasRunning || (wasThere && !isContinuation(frames));
  // Loading the application holds nobody up.
  const isLoading =
    activity === undefined && frames.some(({ file }) => file.startsWith('node:internal/modules/'));
  const suspects = isLoading ? [] : suspectsIn(frames, ourFolder);
  // After native code, the line that made the next call is nearer to it than the function called.
  if (isAfter && suspects.length > 1 && suspects[0]!.isAtStart) suspects.shift();
  // The application only made the call that we were slow to record, as when its output is not read.
  if (sample.isOwnWork && suspects[0]) suspects[0] = { ...suspects[0], callee: 'overtime-apm' };
  return {
    start: asked,
    end: answered,
    suspects,
    activity: isItsOwn ? activity : undefined,
    isAfter,
  };
}

/** Splits the evidence wherever the request changes. */
function runsOf(evidence: readonly Evidence[]): Evidence[][] {
  const runs: Evidence[][] = [];
  for (const each of evidence) {
    const run = runs.at(-1);
    if (run !== undefined && run[0]!.activity?.trace === each.activity?.trace) run.push(each);
    else runs.push([each]);
  }
  return runs;
}

interface Vote {
  readonly suspect: Suspect;
  readonly evidence: Evidence;
  readonly ms: number;
}

function totalMs(votes: readonly Vote[]): number {
  return votes.reduce((sum, { ms }) => sum + ms, 0);
}

function grouped(votes: readonly Vote[], keyOf: (suspect: Suspect) => string): Vote[][] {
  const groups = new Map<string, Vote[]>();
  for (const vote of votes) {
    const key = keyOf(vote.suspect);
    groups.set(key, [...(groups.get(key) ?? []), vote]);
  }
  return [...groups.values()];
}

const functionOf = ({ file, name }: Suspect): string => `${name} ${file}`;

/** The votes for the innermost function that was on the stack for most of the time. */
function majority(run: readonly Evidence[], start: number): Vote[] | undefined {
  const votes = run.flatMap((evidence, index) => {
    const ms = evidence.end - (run[index - 1]?.end ?? start);
    // A recursive function has one vote, at its innermost frame.
    const each = new Map(evidence.suspects.toReversed().map((one) => [functionOf(one), one]));
    return [...each.values()].map((suspect) => ({ suspect, evidence, ms }));
  });
  const depth = (group: Vote[]): number =>
    group.reduce((sum, vote) => sum + vote.evidence.suspects.indexOf(vote.suspect), 0) /
    group.length;
  return grouped(votes, functionOf)
    .filter((group) => totalMs(group) > (run.at(-1)!.end - start) / 2)
    .toSorted((a, b) => depth(a) - depth(b))[0];
}

function culpritOf(run: readonly Evidence[], { start, end }: Interval): Culprit[] {
  if (run.at(-1)!.end - run[0]!.start < MIN_SEEN_MS) return [];
  const votes = majority(run, start);
  if (votes === undefined) return [];
  const [atLine] = grouped(votes, ({ line, callee }) => `${line} ${callee}`).toSorted(
    (a, b) => totalMs(b) - totalMs(a),
  );
  const { suspect, evidence } = atLine![0]!;
  const isAfter = totalMs(votes.filter((vote) => vote.evidence.isAfter)) > totalMs(votes) / 2;
  const hasCallee = !isAfter && totalMs(atLine!) > totalMs(votes) / 2;
  const location = locationOf(suspect, findSourceMap(suspect.file), workingFolder());
  return [
    {
      start: Math.max(start, evidence.activity?.trace.start ?? 0),
      end,
      name: escapeControls(suspect.name),
      location: escapeControls(location),
      callee: hasCallee && suspect.callee ? escapeControls(suspect.callee) : undefined,
      activity: evidence.activity,
      isAfter,
    },
  ];
}

/** Who blocked the loop during `block`. Several requests may have, one after the other. */
export function findCulprits(
  block: Interval,
  samples: readonly Sample[],
  stacks: StackReader,
  ourFolder: string,
): Culprit[] {
  const runs = runsOf(
    samples.flatMap((each) => weigh(each, stacks.read(each.stack), ourFolder) ?? []),
  );
  const boundary = (index: number): number => {
    if (index === 0) return block.start;
    if (index === runs.length) return block.end;
    return (runs[index - 1]!.at(-1)!.end + runs[index]![0]!.start) / 2;
  };
  return runs.flatMap((run, index) =>
    culpritOf(run, { start: boundary(index), end: boundary(index + 1) }),
  );
}
