import { now } from '../../activity/clock.js';
import { TICK_MS, type Blocker, type Interval, type Witness } from '../loop-blocks.js';
import { Time, type Board } from './board.js';
import { findCulprits, type Culprit } from './culprits.js';
import { Pauses } from './pauses.js';
import type { Sample } from './probe.js';
import type { StackReader } from './stack.js';
import { warnOfBlock } from './warning.js';

const MAX_REMEMBERED = 16;
/** Node's entries for the collections in a block take up to two turns to arrive. */
const TICKS_BEFORE_WARNING = 2;

interface EndedBlock extends Interval {
  readonly culprits: readonly Culprit[];
  readonly tick: number;
}

function blockersAmong(culprits: readonly Culprit[]): Blocker[] {
  return culprits
    .filter(({ isAfter }) => !isAfter)
    .map(({ start, end, name, location, activity }) => {
      return { start, end, name, location, requestId: activity?.trace.requestId };
    });
}

/** The main thread's half of the watchdog: it keeps the heartbeat, and makes sense of the samples. */
export class SampleWitness implements Witness {
  /** Those of the block that is under way. */
  readonly samples: Sample[] = [];
  private readonly pauses: Pauses;
  private readonly ended: EndedBlock[] = [];
  private remembered: Blocker[] = [];
  /** Every request that a block held up asks about it, so the answer is kept. */
  private ongoing: { readonly samples: number; readonly blockers: Blocker[] } | undefined;
  private lastBeat = now();
  private ticks = 0;

  constructor(
    private readonly board: Board,
    private readonly stacks: StackReader,
    private readonly ourFolder: string,
    private readonly mayWatch: () => boolean,
  ) {
    this.pauses = new Pauses(board);
    board.times[Time.beat] = this.lastBeat;
  }

  tick(at: number): void {
    this.ticks++;
    this.beat(at);
    this.pauses.noteSuspension();
    while (this.ended.length > 0 && this.ticks - this.ended[0]!.tick >= TICKS_BEFORE_WARNING) {
      this.warn(this.ended.shift()!);
    }
  }

  blockers(): Blocker[] {
    const { length } = this.samples;
    if (length === 0) return this.remembered;
    if (this.ongoing?.samples !== length) {
      const { culprits } = this.judge(this.samples.slice(), now());
      this.ongoing = { samples: length, blockers: blockersAmong(culprits) };
    }
    return [...this.remembered, ...this.ongoing.blockers];
  }

  pausedMs(within: Interval): number {
    return this.pauses.suspendedMs(within) + this.pauses.collectingMs(within);
  }

  /** Warns now of all that has been seen, as there may be no later turn. */
  flush(): void {
    if (this.samples.length > 0) this.beat(now());
    for (const block of this.ended.splice(0)) this.warn(block);
  }

  stop(): void {
    this.pauses.stop();
  }

  private beat(at: number): void {
    // First, so that a probe which interrupts the rest finds that its block is over.
    this.board.times[Time.beat] = this.mayWatch() ? at : Infinity;
    try {
      // A collection in Node's own code leaves no sample that counts, only a late turn.
      if (this.samples.length === 0 && at - this.lastBeat < 5 * TICK_MS) return;
      const block = this.judge(this.samples.splice(0), at);
      this.ended.push(block);
      const blockers = [...this.remembered, ...blockersAmong(block.culprits)];
      this.remembered = blockers.slice(-MAX_REMEMBERED);
    } finally {
      this.ongoing = undefined;
      this.lastBeat = at;
    }
  }

  private judge(samples: readonly Sample[], end: number): EndedBlock {
    // It began at some time between the last beat and the next that was due.
    const block = { start: this.lastBeat + TICK_MS / 2, end };
    const culprits = findCulprits(block, samples, this.stacks, this.ourFolder);
    return { ...block, culprits, tick: this.ticks };
  }

  private warn(block: EndedBlock): void {
    warnOfBlock(block, block.culprits, this.pauses);
  }
}
