import { fstatSync, writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { handOver, isCaptured } from '../activity/captured-output.js';
import { now } from '../activity/clock.js';
import type { ExportCounts } from '../activity/exporter.js';
import { notice, noticeOnce, reasonOf } from '../activity/notice.js';
import type { LogRecord } from '../activity/record.js';
import { after, atEndOfTurn } from '../activity/timers.js';
import type { LineBatch, Lines } from './line-batch.js';

const STDOUT = 1;
const MAX_QUEUED_BYTES = 16 * 1024 * 1024;
/** A pipe takes up to this much in one piece, so other writers' lines cannot land inside ours. */
const PIPE_CHUNK = 4096;
const FILE_CHUNK = 65_536;
/** A worker's stream holds all that it is given until the main thread has had a turn. */
const MAX_WORKER_BACKLOG = 1024 * 1024;
const RETRY_MS = 5;
/** At exit we wait for a slow reader, but not for one that has stopped. */
const EXIT_PATIENCE_MS = 5000;

interface Chunk {
  readonly bytes: Buffer;
  /** Where each record ends. */
  readonly ends: readonly number[];
  /** The bytes that have been written, and the records among them that have been counted. */
  written: number;
  counted: number;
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
 * Only where the host has replaced that function do the lines go through it.
 */
export class StdoutWriter {
  // Node makes a pipe non-blocking when this is first read, so a full one cannot stall us.
  private readonly stream = process.stdout;
  private readonly chunkSize = chunkSize();
  private first: Chunk | undefined = undefined;
  private last: Chunk | undefined = undefined;
  private queuedBytes = 0;
  private readonly writeSoon = atEndOfTurn(() => this.drain());
  private retry: NodeJS.Timeout | undefined = undefined;
  private isExiting = false;
  private isGone = false;
  private isWriting = false;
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
    else if (this.retry === undefined) this.writeSoon();
  }

  /** Writes what the descriptor takes now, and says whether that was everything. */
  drain(): boolean {
    while (this.batch.count > 0) this.batch.take(this.chunkSize, this.enqueue);
    return this.writeQueue();
  }

  private writeQueue(): boolean {
    // The host's replacement for `write` may flush, or exit, while it holds one of our lines.
    if (this.isWriting && !this.isExiting) return false;
    this.isWriting = true;
    try {
      while (this.first !== undefined && this.writeFirst(this.first));
    } finally {
      this.isWriting = false;
    }
    if (this.first === undefined) this.noteRecovery();
    else if (!this.isExiting) this.retryLater();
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
    if (isMainThread && isCaptured('stdout') && this.stream.writableLength > 0) {
      noticeOnce(
        'The last records may be lost: process.stdout.write has been replaced, and the process ' +
          'exited before its output was read. Set process.exitCode instead of calling process.exit().',
      );
    }
  }

  private retryLater(): void {
    this.retry ??= after(RETRY_MS, () => {
      this.retry = undefined;
      this.drain();
    });
  }

  private readonly enqueue = ({ bytes, ends }: Lines): void => {
    if (this.isGone) return;
    const chunk: Chunk = {
      bytes: Buffer.from(bytes),
      ends,
      written: 0,
      counted: 0,
      next: undefined,
    };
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

  /** Writes some of the chunk, and says whether it is worth going on. */
  private writeFirst(chunk: Chunk): boolean {
    const isBetweenRecords =
      chunk.written === (chunk.counted > 0 ? chunk.ends[chunk.counted - 1] : 0);
    const goesToHost = isBetweenRecords && isCaptured('stdout');
    // The application's own half-written output goes first, and our queue is the one with a bound.
    const isBusy = isMainThread
      ? this.stream.writableLength > 0
      : goesToHost && this.stream.writableLength > MAX_WORKER_BACKLOG;
    if (isBusy && !this.isExiting) return false;
    return (goesToHost && this.writeToHost(chunk)) || this.writeToDescriptor(chunk);
  }

  private advance(chunk: Chunk, bytes: number): void {
    chunk.written += bytes;
    this.queuedBytes -= bytes;
    for (; chunk.ends[chunk.counted]! <= chunk.written; chunk.counted++) {
      this.exported++;
      this.pending--;
    }
    if (chunk.written === chunk.bytes.length) this.first = chunk.next;
  }

  /** One record for each call, as from `console.log`: hosts put a time or an envelope on each. */
  private writeToHost(chunk: Chunk): boolean {
    const { written } = chunk;
    const end = chunk.ends[chunk.counted]!;
    try {
      if (!handOver('stdout', chunk.bytes.toString('utf8', written, end))) return false;
    } catch (fault) {
      noticeOnce(
        `What replaces process.stdout.write threw (${reasonOf(fault)}). Such records are dropped.`,
      );
      this.exported--;
      this.dropped++;
    }
    if (chunk.written === written) this.advance(chunk, end - written);
    return true;
  }

  private writeToDescriptor(chunk: Chunk): boolean {
    try {
      const written = this.write(chunk.bytes.subarray(chunk.written));
      this.advance(chunk, written);
      return written > 0;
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
