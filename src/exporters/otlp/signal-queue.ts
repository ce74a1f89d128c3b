import { runUntraced } from '../../activity/context.js';
import { after, clearTimeout } from '../../activity/timers.js';
import type { Backlog } from './backlog.js';
import { ProtobufWriter } from './protobuf-writer.js';
import type { Delivery, Transport } from './transport.js';

const BATCH_BYTES = 512 * 1024;
/** Room past a full batch for the item that fills it. */
const HEADROOM_BYTES = 16 * 1024;
const BATCH_DELAY_MS = 1000;
const MAX_IN_FLIGHT = 4;
const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 5000;
const MAX_RETRY_AFTER_MS = 60_000;

interface Batch {
  readonly items: Buffer;
  readonly count: number;
  readonly number: number;
}

interface Flush {
  /** The last batch that it waits for. */
  readonly upTo: number;
  readonly done: () => void;
}

/** Gathers one signal's items into batches, and sends each until it is answered. */
export class SignalQueue {
  private readonly writer = new ProtobufWriter(4096);
  private readonly batchBytes: number;
  private count = 0;
  private lastNumber = 0;
  private waiting: Batch[] = [];
  private readonly inFlight = new Set<Batch>();
  /** The buffer of a delivered batch, to be written in again. */
  private spare: Buffer | undefined = undefined;
  private readonly flushes = new Set<Flush>();
  private failures = 0;
  private batchTimer: NodeJS.Timeout | undefined = undefined;
  private retryTimer: NodeJS.Timeout | undefined = undefined;
  /** The receiver named the time of the next try, so a flush does not bring it forward. */
  private isThrottled = false;

  constructor(
    private readonly transport: Transport,
    private readonly envelope: (itemsLength: number) => Buffer,
    private readonly backlog: Backlog,
  ) {
    this.batchBytes = Math.min(BATCH_BYTES, Math.floor(backlog.maxBytes / 4));
  }

  /** Encodes `item` into the open batch. `write` may return how many items that made. */
  add<Item>(write: (writer: ProtobufWriter, item: Item) => number | void, item: Item): void {
    const { writer, backlog } = this;
    const before = writer.position;
    let count: number;
    try {
      count = write(writer, item) ?? 1;
    } catch (fault) {
      writer.position = before;
      throw fault;
    }
    const bytes = backlog.bytes + writer.position - before;
    if (bytes > backlog.maxBytes) {
      writer.position = before;
      return backlog.dropForRoom(count);
    }
    backlog.bytes = bytes;
    backlog.pending += count;
    this.count += count;
    if (writer.position >= this.batchBytes) this.seal();
    else if (this.batchTimer === undefined) this.sealSoon();
  }

  /** Resolves when everything added so far has been answered, or at `signal`. */
  flush(signal: AbortSignal): Promise<void> {
    if (!this.isThrottled) {
      this.cancelRetry();
      this.failures = Math.min(this.failures, 1);
    }
    this.seal();
    return new Promise((resolve) => {
      const flush: Flush = {
        upTo: this.lastNumber,
        done: () => {
          this.flushes.delete(flush);
          resolve();
        },
      };
      this.flushes.add(flush);
      signal.addEventListener('abort', flush.done, { once: true });
      this.finishFlushes();
    });
  }

  /** Stops sending. What has not been answered counts as dropped. */
  close(): void {
    const open = { items: this.writer.take(), count: this.count };
    for (const { items, count } of [open, ...this.waiting, ...this.inFlight]) {
      this.backlog.settle(items.length, count, count);
    }
    this.count = 0;
    this.waiting = [];
    this.inFlight.clear();
    this.cancelRetry();
    this.transport.close();
    this.finishFlushes();
  }

  private sealSoon(): void {
    this.batchTimer = after(BATCH_DELAY_MS, () => this.seal());
  }

  private seal(): void {
    clearTimeout(this.batchTimer);
    this.batchTimer = undefined;
    if (this.count > 0) {
      this.waiting.push({
        items: this.takeItems(),
        count: this.count,
        number: ++this.lastNumber,
      });
      this.count = 0;
    }
    this.sendWaiting();
  }

  /** A full batch keeps the buffer that it was written in. A smaller one is copied out of it. */
  private takeItems(): Buffer {
    const { writer, batchBytes } = this;
    const size = batchBytes + HEADROOM_BYTES;
    if (writer.position < batchBytes) return writer.take();
    const next = this.spare ?? Buffer.allocUnsafeSlow(size);
    this.spare = undefined;
    // A buffer that has grown would hold more memory than the queue counts.
    const isOversize = writer.buffer.length > size;
    const items = writer.exchange(next);
    return isOversize ? Buffer.from(items) : items;
  }

  private sendWaiting(): void {
    // After a failure one request at a time finds out whether the receiver is back.
    const limit = this.failures > 0 ? 1 : MAX_IN_FLIGHT;
    while (this.retryTimer === undefined && this.inFlight.size < limit && this.waiting.length > 0) {
      const batch = this.nextBatch();
      this.inFlight.add(batch);
      runUntraced(() => {
        const parts = [this.envelope(batch.items.length), batch.items];
        void this.transport.send(parts).then((delivery) => this.answered(batch, delivery));
      });
    }
  }

  /** An outage leaves a small batch for each second. They go together. */
  private nextBatch(): Batch {
    let bytes = 0;
    const tooMany = this.waiting.findIndex(
      ({ items }) => (bytes += items.length) > this.batchBytes,
    );
    const run = this.waiting.splice(0, tooMany < 0 ? Infinity : Math.max(tooMany, 1));
    if (run.length === 1) return run[0]!;
    const count = run.reduce((sum, batch) => sum + batch.count, 0);
    const number = run.reduce((least, batch) => Math.min(least, batch.number), Infinity);
    return { items: Buffer.concat(run.map(({ items }) => items)), count, number };
  }

  private answered(batch: Batch, delivery: Delivery): void {
    if (!this.inFlight.delete(batch)) return;
    const { backlog, transport } = this;
    if (delivery.kind === 'retry') {
      this.waiting.unshift(batch);
      backlog.noteFailure(this, transport.address, delivery.reason);
      return this.retryLater(delivery.afterMs);
    }
    this.failures = 0;
    backlog.noteAnswer(this, transport.address);
    const lost =
      delivery.kind === 'refused' ? batch.count : Math.min(delivery.rejected, batch.count);
    if (lost > 0) {
      const why =
        delivery.kind === 'refused' ? delivery.reason : delivery.message || 'no reason given';
      const topic = delivery.kind === 'refused' ? why.slice(0, 'HTTP 000'.length) : 'partial';
      backlog.complain(
        topic,
        `${transport.address} rejected ${lost} items (${why}). They are dropped; diagnostics() counts any further ones.`,
      );
    }
    backlog.settle(batch.items.length, batch.count, lost);
    const { buffer } = batch.items;
    if (buffer.byteLength === this.batchBytes + HEADROOM_BYTES) this.spare = Buffer.from(buffer);
    this.sendWaiting();
    this.finishFlushes();
  }

  private retryLater(requestedMs: number | undefined): void {
    if (this.retryTimer !== undefined && requestedMs === undefined) return;
    this.cancelRetry();
    const backOffMs = Math.min(FIRST_RETRY_MS * 2 ** this.failures++, MAX_RETRY_MS);
    const jitteredMs = backOffMs * (0.5 + Math.random() / 2);
    this.isThrottled = requestedMs !== undefined;
    this.retryTimer = after(
      Math.max(Math.min(requestedMs ?? 0, MAX_RETRY_AFTER_MS), jitteredMs),
      () => {
        this.cancelRetry();
        this.sendWaiting();
      },
    );
  }

  private cancelRetry(): void {
    clearTimeout(this.retryTimer);
    this.retryTimer = undefined;
    this.isThrottled = false;
  }

  private finishFlushes(): void {
    for (const flush of this.flushes) {
      if ([...this.waiting, ...this.inFlight].every(({ number }) => number > flush.upTo))
        flush.done();
    }
  }
}
