import { runUntraced } from '../../activity/context.js';
import { after, clearTimeout } from '../../activity/timers.js';
import type { Trace } from '../../activity/trace.js';
import type { OtlpTarget, Signal } from '../../profiles/otlp-environment.js';
import type { Backlog, Holder } from './backlog.js';
import { halveItems, halveMetrics, joined, type Batch, type Halve } from './batch.js';
import { ProtobufWriter } from './protobuf-writer.js';
import { RequestSize } from './request-size.js';
import type { Delivery } from './response.js';
import { Transport } from './transport.js';

const BATCH_BYTES = 480_000;
/** Room past a full batch for the item that fills it. */
const HEADROOM_BYTES = 16 * 1024;
const MAX_IN_FLIGHT = 4;
const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 5000;
const MAX_RETRY_AFTER_MS = 60_000;

type Write<Item> = (writer: ProtobufWriter, item: Item, trace?: Trace) => number | void;

interface Flush {
  /** The last batch that it waits for. */
  readonly upTo: number;
  readonly done: () => void;
}

/** Gathers one signal's items into batches, and sends each until it is answered. */
export class SignalQueue implements Holder {
  private readonly transport: Transport;
  private readonly halve: Halve;
  private readonly maxInFlight: number;
  private readonly size = new RequestSize();
  private readonly writer = new ProtobufWriter(4096);
  private readonly batchBytes: number;
  private count = 0;
  /** Of the batches that wait or are on their way. */
  private sealedBytes = 0;
  private sealedCount = 0;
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
    readonly signal: Signal,
    private readonly target: OtlpTarget,
    private readonly envelope: (itemsLength: number) => Buffer,
    private readonly backlog: Backlog,
  ) {
    this.transport = new Transport(target);
    this.halve = signal === 'metrics' ? halveMetrics : halveItems;
    this.batchBytes = Math.min(BATCH_BYTES, Math.floor(backlog.maxBytes / 8));
    // What is on its way cannot give up its room, so that is at most a quarter of the queue.
    const fitting = Math.floor(backlog.maxBytes / 4 / this.batchBytes);
    // A store refuses a point that is older than the last of its series.
    this.maxInFlight = signal === 'metrics' ? 1 : Math.min(MAX_IN_FLIGHT, fitting);
    backlog.holders.push(this);
  }

  get bytes(): number {
    return this.sealedBytes + this.writer.position;
  }

  get pending(): number {
    return this.sealedCount + this.count;
  }

  /** Encodes `item` into the open batch. `write` may return how many items that made. */
  add<Item>(write: Write<Item>, item: Item, trace?: Trace): void {
    const { writer, backlog } = this;
    const before = writer.position;
    let count: number;
    try {
      count = write(writer, item, trace) ?? 1;
    } catch (fault) {
      writer.position = before;
      throw fault;
    }
    const bytes = writer.position - before;
    if ((backlog.bytes += bytes) > backlog.maxBytes && !backlog.makeRoom(this)) {
      writer.position = before;
      return backlog.dropForRoom(this, bytes, count);
    }
    this.count += count;
    if (writer.position >= this.batchBytes) this.seal();
    else if (this.batchTimer === undefined) this.sealSoon();
  }

  shed(): boolean {
    const batch = this.waiting.pop();
    if (batch === undefined) return false;
    this.unseal(batch);
    this.backlog.dropForRoom(this, batch.items.length, batch.count);
    this.finishFlushes();
    return true;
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
    const { bytes, pending } = this;
    this.writer.position = this.count = this.sealedBytes = this.sealedCount = 0;
    this.backlog.settle(bytes, pending, pending);
    this.waiting = [];
    this.inFlight.clear();
    this.cancelRetry();
    this.transport.close();
    this.finishFlushes();
  }

  private sealSoon(): void {
    this.batchTimer = after(this.target.delayMs, () => this.seal());
  }

  private seal(): void {
    clearTimeout(this.batchTimer);
    this.batchTimer = undefined;
    if (this.count > 0) {
      this.sealedBytes += this.writer.position;
      this.sealedCount += this.count;
      this.waiting.push({
        items: this.takeItems(),
        count: this.count,
        number: ++this.lastNumber,
      });
      this.count = 0;
    }
    this.sendWaiting();
  }

  private unseal({ items, count }: Batch): void {
    this.sealedBytes -= items.length;
    this.sealedCount -= count;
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
    const limit = this.failures > 0 ? 1 : this.maxInFlight;
    while (this.retryTimer === undefined && this.inFlight.size < limit && this.waiting.length > 0) {
      const batch = this.nextBatch();
      this.inFlight.add(batch);
      runUntraced(() => {
        const parts = [this.envelope(batch.items.length), batch.items];
        void this.transport.send(parts).then((delivery) => this.answered(batch, delivery));
      });
    }
  }

  /** An outage leaves a small batch for each second. They go together, as far as a request holds. */
  private nextBatch(): Batch {
    const { waiting, batchBytes } = this;
    const { maxBatchItems = Infinity } = this.target;
    const room = this.size.limit - this.envelope(batchBytes).length;
    const maxBytes = Math.min(room, batchBytes + Math.min(HEADROOM_BYTES, batchBytes / 4));
    const isTooMuch = (bytes: number, count: number): boolean =>
      count > 1 && (bytes > maxBytes || count > maxBatchItems);
    while (isTooMuch(waiting[0]!.items.length, waiting[0]!.count))
      this.putBackHalved(waiting.shift()!);
    let bytes = 0;
    let count = 0;
    const end = waiting.findIndex((batch) =>
      isTooMuch((bytes += batch.items.length), (count += batch.count)),
    );
    return joined(waiting.splice(0, end < 0 ? Infinity : end));
  }

  private putBackHalved(batch: Batch): void {
    const [first, second] = this.halve(batch);
    // Both halves of a metric have its name.
    const added = first.items.length + second.items.length - batch.items.length;
    this.sealedBytes += added;
    this.backlog.bytes += added;
    this.waiting.unshift(first, second);
  }

  private answered(batch: Batch, delivery: Delivery): void {
    if (!this.inFlight.delete(batch)) return;
    const { backlog, transport } = this;
    const { kind, status, reason } = delivery;
    if (kind === 'retry') {
      this.waiting.unshift(batch);
      backlog.noteFailure(this, transport.placeOf(delivery), reason);
      return this.retryLater(delivery.afterMs);
    }
    this.failures = 0;
    backlog.noteAnswer(this);
    const bytes = this.envelope(batch.items.length).length + batch.items.length;
    if (status === 413 && this.size.noteTooLarge(bytes, batch.count)) {
      const text = `${transport.address} finds ${bytes} bytes too many (${reason}). Smaller requests are sent.`;
      backlog.complain(this, 'size', text);
      this.putBackHalved(batch);
    } else {
      this.settle(batch, delivery);
    }
    this.sendWaiting();
    this.finishFlushes();
  }

  private settle(batch: Batch, { kind, status, reason, rejected = 0, movedTo }: Delivery): void {
    const { backlog } = this;
    const { address } = this.transport;
    const lost = kind === 'refused' ? batch.count : Math.min(rejected, batch.count);
    if (lost > 0) {
      backlog.complain(
        this,
        `${kind} ${status}`,
        `${address} rejected ${lost} items (${reason || 'no reason given'}). They are dropped; diagnostics() counts any further ones.`,
      );
    } else if (reason !== '') {
      backlog.complain(this, 'warning', `${address} took everything, with a warning: ${reason}`);
    }
    if (movedTo !== undefined) {
      const text = `${address} redirects to ${movedTo}, so each request is sent twice. Name that as the endpoint.`;
      backlog.complain(this, 'moved', text);
    }
    this.unseal(batch);
    backlog.settle(batch.items.length, batch.count, lost);
    const { buffer } = batch.items;
    // A small batch that was joined or halved may lie in Node's pool, which is not ours to write in.
    const isOurs = batch.items.length >= Buffer.poolSize;
    if (isOurs && buffer.byteLength === this.batchBytes + HEADROOM_BYTES)
      this.spare = Buffer.from(buffer);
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
