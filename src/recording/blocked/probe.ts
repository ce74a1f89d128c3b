// The probe interrupts the application between any two of its instructions. So it runs no regular
// expression and none of the application's code, and it writes only to what is ours.
import type { Activity } from '../../activity/activity.js';
import { now } from '../../activity/clock.js';
import { current } from '../../activity/context.js';
import { onStack } from '../../activity/on-stack.js';
import { ENDLESS_MS, Time, cpuMs, type Board } from './board.js';
import type { Frame } from './frames.js';
import type { Stack, StackReader } from './stack.js';

/** The worker asks ever more seldom, so this many last for over an hour. */
const MAX_SAMPLES = 128;

/** What the main thread was doing at one moment of a block. */
export interface Sample {
  readonly asked: number;
  readonly answered: number;
  /** The processor time that the process used between the two. */
  readonly busyMs: number;
  readonly stack: Stack;
  readonly activity: Activity | undefined;
  /** The activity's own code is known to have run since before the question. */
  readonly wasRunning: boolean;
  readonly isOwnWork: boolean;
}

/** What the worker needs to report a block itself. */
export interface Sighting {
  readonly beat: number;
  readonly frames: readonly Frame[];
  readonly requestId: string | undefined;
  readonly hasSourceMaps: boolean;
}

export interface ProbeSetup {
  readonly board: Board;
  readonly stacks: StackReader;
  /** Where the probe leaves its samples. */
  readonly samples: Sample[];
  readonly isDebugged: () => boolean;
  readonly tellWorker: (sighting: Sighting) => void;
}

/** A timer or a socket may carry the context of a request that is long over, and is not its work. */
function blockingActivity(): Activity | undefined {
  const activity = current();
  if (activity === undefined || activity.trace.muted) return undefined;
  return activity.trace.closed && activity.outcome !== undefined ? undefined : activity;
}

export function newProbe(setup: ProbeSetup): () => void {
  const { board, stacks, samples, isDebugged, tellWorker } = setup;
  const { times } = board;

  function sample(): void {
    const beat = times[Time.beat]!;
    // The block is over, and what runs now had no part in it.
    if (beat !== times[Time.askedBeat]) return;
    if (isDebugged()) {
      times[Time.beat] = Infinity;
      return;
    }
    const asked = times[Time.asked]!;
    const answered = now();
    const stack = stacks.capture(probe);
    const activity = blockingActivity();
    const since = activity?.runningSince ?? -1;
    if (samples.length < MAX_SAMPLES) {
      const wasRunning = since >= 0 && since <= asked;
      const busyMs = cpuMs() - times[Time.askedCpu]!;
      const isOwnWork = onStack.ownWork;
      samples[samples.length] = { asked, answered, busyMs, stack, activity, wasRunning, isOwnWork };
    }
    if (answered - beat < ENDLESS_MS / 2) return;
    tellWorker({
      beat,
      frames: stacks.read(stack),
      requestId: activity?.trace.requestId,
      hasSourceMaps: process.sourceMapsEnabled,
    });
  }

  function probe(): void {
    try {
      sample();
    } catch {
      // The application has nearly used up the stack. The next probe may find more room.
    }
    times[Time.asked] = 0;
  }

  return probe;
}
