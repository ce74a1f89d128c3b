import { createHash } from 'node:crypto';
import type { LogRecord } from '../../activity/record.js';
import { type SkipReason, type Skipped, sumSkipped } from '../tally.js';
import { ContainerLines } from './container-lines.js';
import { LineSplitter, MAX_LINE_BYTES } from './line-splitter.js';
import { type ParsedLine, parseLine } from './parse-line.js';

export interface RecordSink {
  /** If given, only lines that contain one of these are parsed, and the counts mean nothing. */
  readonly needles?: readonly string[] | undefined;
  accept(record: LogRecord, line: string): void;
}

/** Far more than the files that any rotation keeps. */
const MAX_REMEMBERED_FILES = 4096;

/** What the files of one log share. */
export class LogCounts {
  records = 0;
  readonly skipped: Skipped = sumSkipped([]);
  readonly #contents = new Map<string, { lines: number }>();

  /**
   * How far the content that begins with this record has been read. Rotation copies and compresses
   * files, so neither name nor inode tells that we have seen one before; its first record does.
   */
  contentStartingWith(line: string): { lines: number } {
    const key = createHash('sha256').update(line).digest('base64');
    const content = this.#contents.get(key) ?? { lines: 0 };
    this.#contents.set(key, content);
    if (this.#contents.size > MAX_REMEMBERED_FILES) {
      this.#contents.delete(this.#contents.keys().next().value!);
    }
    return content;
  }
}

/** Turns the bytes of one file or pipe into records, and counts the lines that are none. */
export class RecordStream {
  /** Why the last line, which has no line break yet, is no record so far. */
  unfinished: SkipReason | undefined;
  readonly #counts: LogCounts;
  readonly #sink: RecordSink;
  readonly #container = new ContainerLines();
  readonly #splitter = new LineSplitter({
    lines: (block) => this.#block(block),
    overlong: () => this.#take({ skipped: 'overlong' }, ''),
  });
  readonly #skippedAtStart = sumSkipped([]);
  #content: { lines: number } | undefined;
  #lines = 0;
  #blocks = 0;

  constructor(counts: LogCounts, sink: RecordSink) {
    this.#counts = counts;
    this.#sink = sink;
  }

  push(chunk: Buffer): void {
    this.unfinished = undefined;
    this.#splitter.push(chunk);
  }

  /** At the end of the input so far: a whole record needs no line break to count. */
  settle(): void {
    const { rest } = this.#splitter;
    if (rest.trim() === '') return;
    const parsed = parseLine(rest);
    this.unfinished = parsed.record ? undefined : parsed.skipped;
    if (!parsed.record) return;
    this.#splitter.dropRest();
    this.#line(rest);
  }

  /** Nothing more will come, so an unfinished line is skipped for good. */
  abandon(): void {
    if (this.unfinished) this.#take({ skipped: this.unfinished }, '');
    this.unfinished = undefined;
  }

  #block(block: Buffer): void {
    const { needles } = this.#sink;
    // Of a line that a container runtime cut into pieces, only one piece has the needle.
    const mayPass = this.#blocks++ > 0 && !this.#container.seen;
    if (mayPass && needles && !needles.some((needle) => block.includes(needle))) return;
    for (const line of block.toString().split('\n')) this.#line(line);
  }

  #line(stored: string): void {
    const line = this.#container.unwrap(stored)?.trim();
    if (!line) return;
    const { needles } = this.#sink;
    if (needles) {
      const record = needles.some((needle) => line.includes(needle)) && parseLine(line).record;
      if (record) this.#sink.accept(record, line);
    } else {
      this.#take(line.length > MAX_LINE_BYTES ? { skipped: 'overlong' } : parseLine(line), line);
    }
  }

  #take({ record, skipped }: ParsedLine, line: string): void {
    this.#lines++;
    if (record && !this.#content) this.#recognise(line);
    if (this.#content) {
      if (this.#lines <= this.#content.lines) return;
      this.#content.lines = this.#lines;
    } else if (skipped) {
      this.#skippedAtStart[skipped]++;
    }
    if (skipped) this.#counts.skipped[skipped]++;
    if (record) {
      this.#counts.records++;
      this.#sink.accept(record, line);
    }
  }

  #recognise(firstRecord: string): void {
    this.#content = this.#counts.contentStartingWith(firstRecord);
    if (this.#content.lines === 0) return;
    for (const [reason, count] of Object.entries(this.#skippedAtStart)) {
      this.#counts.skipped[reason as SkipReason] -= count;
    }
  }
}
