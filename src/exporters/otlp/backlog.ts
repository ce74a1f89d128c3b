import { now } from '../../activity/clock.js';
import type { ExportCounts } from '../../activity/exporter.js';
import { notice } from '../../activity/notice.js';
import { safeText } from '../../format/safe-text.js';

const MAX_COMPLAINTS = 30;
/** A receiver that limits the rate fails and recovers all day, which is not news each time. */
const QUIET_AFTER_OUTAGE_MS = 60_000;

/** One signal's queue, as the backlog sees it. */
export interface Holder {
  readonly signal: string;
  readonly bytes: number;
  readonly pending: number;
  /** Drops the newest batch that is not on its way, and says whether there was one. */
  shed(): boolean;
}

/** What an exporter's queues share: the bound on their bytes, their counts, and their notices. */
export class Backlog implements ExportCounts {
  bytes = 0;
  exported = 0;
  dropped = 0;
  readonly holders: Holder[] = [];
  private readonly failing = new Set<Holder>();
  /** What has been out of reach in this outage: a server, or one of its paths. */
  private readonly unreached = new Set<string>();
  private readonly toldOf = new Set<Holder>();
  private quietUntil = 0;
  private readonly complaints = new Set<string>();
  /** What each signal has lost since the queue was full. */
  private readonly crowdedOut = new Map<Holder, number>();

  constructor(readonly maxBytes: number) {}

  get pending(): number {
    return this.holders.reduce((sum, { pending }) => sum + pending, 0);
  }

  /**
   * Takes room from signals that hold more than an equal share, until the bound is kept. One signal
   * may so fill the queue while the others do not need it, and yet cannot starve them.
   */
  makeRoom(asker: Holder): boolean {
    const share = this.maxBytes / this.holders.length;
    for (const other of this.holders) {
      const isStuck = this.failing.has(other) && !this.failing.has(asker);
      while (other.bytes > (isStuck ? share : Math.max(share, asker.bytes))) {
        if (other === asker || !other.shed()) break;
        if (this.bytes <= this.maxBytes) return true;
      }
    }
    return false;
  }

  dropForRoom(holder: Holder, bytes: number, count: number): void {
    const before = this.crowdedOut.get(holder);
    if (before === undefined) {
      notice(
        `The otlp queue is full (maxQueueSize, ${this.maxBytes} bytes). New ${holder.signal} are dropped until it drains.`,
      );
    }
    this.crowdedOut.set(holder, (before ?? 0) + count);
    this.bytes -= bytes;
    this.dropped += count;
  }

  /** Takes a batch off the books. `lost` of its items did not arrive. */
  settle(bytes: number, count: number, lost: number): void {
    this.bytes -= bytes;
    this.exported += count - lost;
    this.dropped += lost;
    if (this.crowdedOut.size === 0 || this.bytes > this.maxBytes / 4) return;
    const losses = [...this.crowdedOut].map(([{ signal }, items]) => `${items} of ${signal}`);
    notice(`The otlp queue has room again. These items were dropped: ${losses.join(', ')}.`);
    this.crowdedOut.clear();
  }

  /** One notice for an outage of `place`, however many of the queues meet it. */
  noteFailure(holder: Holder, place: string, reason: string): void {
    this.failing.add(holder);
    if (this.toldOf.has(holder) || now() < this.quietUntil) return;
    this.toldOf.add(holder);
    if (this.unreached.has(place)) return;
    this.unreached.add(place);
    notice(
      `Cannot export to ${place} (${safeText(reason, 400)}). Items are queued, and sent when it answers.`,
    );
  }

  noteAnswer(holder: Holder): void {
    this.failing.delete(holder);
    if (!this.toldOf.delete(holder) || this.toldOf.size > 0) return;
    this.quietUntil = now() + QUIET_AFTER_OUTAGE_MS;
    const places = [...this.unreached];
    notice(`${places.join(' and ')} ${places.length > 1 ? 'answer' : 'answers'} again.`);
    this.unreached.clear();
  }

  /** Says once what the receiver made of a signal. `topic` is what counts as the same. */
  complain({ signal }: Holder, topic: string, text: string): void {
    const key = `${signal} ${topic}`;
    if (this.complaints.has(key) || this.complaints.size >= MAX_COMPLAINTS) return;
    this.complaints.add(key);
    notice(safeText(text, 800));
  }
}
