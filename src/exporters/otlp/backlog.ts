import type { ExportCounts } from '../../activity/exporter.js';
import { notice } from '../../activity/notice.js';
import { safeText } from '../../format/safe-text.js';

const MAX_COMPLAINTS = 20;

/** What an exporter's queues share: the bound on their bytes, their counts, and their notices. */
export class Backlog implements ExportCounts {
  bytes = 0;
  exported = 0;
  dropped = 0;
  pending = 0;
  private readonly failing = new Set<unknown>();
  private readonly complaints = new Set<string>();
  private droppedBeforeFull: number | undefined = undefined;

  constructor(readonly maxBytes: number) {}

  dropForRoom(count: number): void {
    if (this.droppedBeforeFull === undefined) {
      this.droppedBeforeFull = this.dropped;
      notice(
        `The otlp queue is full (maxQueueSize, ${this.maxBytes} bytes). New items are dropped until it drains.`,
      );
    }
    this.dropped += count;
  }

  /** Takes a batch off the books. `lost` of its items did not arrive. */
  settle(bytes: number, count: number, lost: number): void {
    this.bytes -= bytes;
    this.pending -= count;
    this.exported += count - lost;
    this.dropped += lost;
    if (this.droppedBeforeFull === undefined || this.bytes > this.maxBytes / 4) return;
    notice(
      `The otlp queue has room again. ${this.dropped - this.droppedBeforeFull} items were dropped.`,
    );
    this.droppedBeforeFull = undefined;
  }

  /** One notice for an outage, however many of the queues meet it. */
  noteFailure(queue: unknown, address: string, reason: string): void {
    if (this.failing.size === 0) {
      notice(
        `Cannot export to ${address} (${safeText(reason, 300)}). Items are queued, and sent when it answers.`,
      );
    }
    this.failing.add(queue);
  }

  noteAnswer(queue: unknown, address: string): void {
    if (this.failing.delete(queue) && this.failing.size === 0) notice(`${address} answers again.`);
  }

  /** Says once that the receiver will not take something. `topic` is what counts as the same. */
  complain(topic: string, text: string): void {
    if (this.complaints.has(topic) || this.complaints.size >= MAX_COMPLAINTS) return;
    this.complaints.add(topic);
    notice(safeText(text, 600));
  }
}
