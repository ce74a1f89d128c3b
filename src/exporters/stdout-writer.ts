import { fstatSync, writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { now } from '../activity/clock.js';
import { runUntraced } from '../activity/context.js';
import type { ExportCounts } from '../activity/exporter.js';
import { notice, reasonOf } from '../activity/notice.js';
import type { LogRecord } from '../activity/record.js';
import { after, setImmediate } from '../activity/timers.js';
import type { LineBatch, Lines } from './line-batch.js';

const STDOUT = 1;
const MAX_QUEUED_BYTES = 16 * 1024 * 1024;
/** A pipe takes up to this much in one piece, so other writers' lines cannot land inside ours. */
const PIPE_CHUNK = 4096;
const FILE_CHUNK = 65_536;
const RETRY_MS = 5;
/** At exit we wait for a slow reader, but not for one that has stopped. */
const EXIT_PATIENCE_MS = 5000;

interface Chunk {
  bytes: Buffer;
  readonly lines: number;
  next: Chunk | undefined;
}

function chunkSize(): number {
  try {
    // After a plain stat of a pipe, Node's next `require` fails to resolve symlinked packages.
    const stats = fstatSync(STDOUT, { bigint: true });
    return stats.isFIFO() || stats.isSocket() ? PIPE_CHUNK : FILE_CHUNK;
  } catch {
    return FILE_CHUNK;
  }
}

/**
 * Writes lines to standard output's descriptor. `process.stdout.write` will not do: on a pipe it
 * queues without a bound, loses that queue at `process.exit`, and makes a closed pipe a crash.
 */
export class StdoutWriter {
  // Node makes a pipe non-blocking when this is first read, so a full one cannot stall us.
  private readonly stream = process.stdout;
  private readonly chunkSize = chunkSize();
  private first: Chunk | undefined = undefined;
  private last: Chunk | undefined = undefined;
  private queuedBytes = 0;
  private isScheduled = false;
  private isExiting = false;
  private isGone = false;
  private exported = 0;
  private dropped = 0;
  private pending = 0;
  private droppedBeforeStall: number | undefined = undefined;

  /** With `gathers`, the lines of one turn of the event loop are written together. */
  constructor(
    private readonly batch: LineBatch,
    private readonly gathers: boolean,
  ) {}

  counts(): ExportCounts {
    return { exported: this.exported, dropped: this.dropped, pending: this.pending };
  }

  add(record: LogRecord): void {
    // Inside one long turn, nothing else would notice that the reader has caught up.
    if (this.queuedBytes > MAX_QUEUED_BYTES) this.writeQueue();
    if (this.isGone || this.queuedBytes > MAX_QUEUED_BYTES) return this.drop();
    this.batch.add(record);
    this.pending++;
    if (this.batch.size > this.chunkSize) {
      this.batch.take(this.chunkSize, this.enqueue);
      this.writeQueue();
    }
    if (this.isExiting) this.exiting();
    else if (!this.gathers) this.drain();
    else if (!this.isScheduled) this.schedule(false);
  }

  /** Writes what the descriptor takes now, and says whether that was everything. */
  drain(): boolean {
    while (this.batch.count > 0) this.batch.take(this.chunkSize, this.enqueue);
    return this.writeQueue();
  }

  private writeQueue(): boolean {
    // The application's own half-written output goes first.
    while (
      this.first !== undefined &&
      (this.isExiting || !isMainThread || !this.stream.writableLength)
    ) {
      if (!this.writeFirst(this.first)) break;
    }
    if (this.first === undefined) this.noteRecovery();
    else if (!this.isScheduled && !this.isExiting) this.schedule(true);
    return this.first === undefined;
  }

  exiting(): void {
    this.isExiting = true;
    const sleeper = new Int32Array(new SharedArrayBuffer(4));
    for (let progressAt = now(), left = this.queuedBytes; !this.drain(); left = this.queuedBytes) {
      if (this.queuedBytes !== left) progressAt = now();
      if (now() - progressAt > EXIT_PATIENCE_MS) this.giveUp('nothing reads it');
      else Atomics.wait(sleeper, 0, 0, 1);
    }
  }

  private schedule(isRetry: boolean): void {
    this.isScheduled = true;
    const run = (): void => {
      this.isScheduled = false;
      this.drain();
    };
    if (isRetry) after(RETRY_MS, run);
    else runUntraced(() => setImmediate(run));
  }

  private readonly enqueue = ({ bytes, ends }: Lines): void => {
    if (this.isGone) return;
    const chunk: Chunk = { bytes: Buffer.from(bytes), lines: ends.length, next: undefined };
    this.queuedBytes += chunk.bytes.length;
    if (this.first === undefined) this.first = chunk;
    else this.last!.next = chunk;
    this.last = chunk;
  };

  private write(bytes: Buffer): number {
    // A Windows console shows UTF-8 only through the stream.
    if (process.platform !== 'win32' || !this.stream.isTTY) return writeSync(STDOUT, bytes);
    this.stream.write(bytes);
    return bytes.length;
  }

  private writeFirst(chunk: Chunk): boolean {
    try {
      const written = this.write(chunk.bytes);
      this.queuedBytes -= written;
      if (written < chunk.bytes.length) {
        chunk.bytes = chunk.bytes.subarray(written);
        return written > 0;
      }
      this.exported += chunk.lines;
      this.pending -= chunk.lines;
      this.first = chunk.next;
      return true;
    } catch (fault) {
      const { code } = fault as NodeJS.ErrnoException;
      if (code === undefined) throw fault;
      // A full disk may be cleared, so it is waited for like a slow reader.
      if (code !== 'EAGAIN' && (code !== 'ENOSPC' || this.isExiting)) this.giveUp(reasonOf(fault));
      return false;
    }
  }

  private drop(): void {
    if (!this.isGone && this.droppedBeforeStall === undefined) {
      this.droppedBeforeStall = this.dropped;
      notice(
        'Standard output is not keeping up, and 16 MB are waiting. Records are dropped until it does.',
      );
    }
    this.dropped++;
  }

  private noteRecovery(): void {
    if (this.droppedBeforeStall === undefined || this.isGone) return;
    notice(
      `Standard output has caught up. ${this.dropped - this.droppedBeforeStall} records were dropped.`,
    );
    this.droppedBeforeStall = undefined;
  }

  private giveUp(reason: string): void {
    notice(
      `Cannot write to standard output (${reason}). ${this.pending} records and all further ones are dropped.`,
    );
    this.isGone = true;
    this.dropped += this.pending;
    this.pending = this.queuedBytes = 0;
    this.first = this.last = undefined;
  }
}
