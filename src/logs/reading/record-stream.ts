import { createHash } from 'node:crypto';
import type { LogRecord } from '../../activity/record.js';
import { type SkipReason, type Skipped, sumSkipped } from '../tally.js';
import { ContainerLines } from './container-lines.js';
import { Copies, type CopyTest } from './copies.js';
import { CsvRows } from './csv-rows.js';
import type { Remains } from './document-splitter.js';
import { type Findings, findInJson, findInText, foreignEntries, hasRecord } from './envelopes.js';
import { MAX_LINE_BYTES } from './limits.js';
import { LineSplitter } from './line-splitter.js';
import { type ParsedLine, RECORD_START, lineOf, parseJson, parseLine } from './parse-line.js';
import { JSON_START, traceOfOurs } from './text-clues.js';

export interface RecordSink {
  /** If given, only lines that contain one of these are parsed, and the counts mean nothing. */
  readonly needles?: readonly string[] | undefined;
  /** `line` is the record as one line of our own format, whatever it was found in. */
  accept(record: LogRecord, line: string): void;
}

/** A list, an object that has one, or objects with nothing between them. */
const SEVERAL_VALUES = /^\[|":\s?\[|\}\s?\{"/;

/** Far more than the files that any rotation keeps. */
const MAX_REMEMBERED_FILES = 4096;

/** What the files of one log share. */
export class LogCounts {
  records = 0;
  readonly skipped: Skipped = sumSkipped([]);
  readonly isCopy: CopyTest;
  readonly #contents = new Map<string, { lines: number }>();

  /** `copies` is shared by the logs that are read together. */
  constructor(copies = new Copies()) {
    this.isCopy = copies.ofLog();
  }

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
  readonly #csv = new CsvRows();
  readonly #splitter = new LineSplitter({
    wants: (bytes) => this.#wants(bytes),
    line: (text) => this.#line(text, true),
    item: (text, role) => this.#item(text, role === 'entry'),
    broken: (remains) => this.#broken(remains),
    overlong: () => this.#take({ skipped: 'overlong' }, ''),
  });
  readonly #skippedAtStart = sumSkipped([]);
  #content: { lines: number } | undefined;
  #lines = 0;
  #chunks = 0;
  /** The record of a line was taken before its suffix or its other columns were written. */
  #tookStartOfLine = false;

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
    const rest = this.#splitter.rest.trim();
    const whole = rest === '' ? [] : findIn(rest, true);
    if (!whole && SEVERAL_VALUES.test(rest)) {
      this.#splitter.splitRest();
    } else if (whole && hasRecord(whole)) {
      this.#splitter.dropRest();
      this.#line(rest, false);
      this.#tookStartOfLine = !JSON_START.test(rest);
    }
    this.#splitter.unwrapCut();
    this.unfinished = this.#whyUnfinished();
  }

  /** Nothing more will come, so an unfinished line is skipped for good. */
  abandon(): void {
    if (this.unfinished) this.#take({ skipped: this.unfinished }, '');
    this.unfinished = undefined;
  }

  #whyUnfinished(): SkipReason | undefined {
    const { remains } = this.#splitter;
    if (remains?.followsItems || this.#container.isWaiting) return 'damaged';
    const rest = (remains?.text ?? this.#splitter.rest).trim();
    if (rest === '' || this.#csv.isTail(rest)) return undefined;
    const { skipped = 'damaged' } = findIn(rest, false)![0]!;
    return skipped === 'foreign' && this.#tookStartOfLine ? undefined : skipped;
  }

  #wants(bytes: Buffer): boolean {
    const { needles } = this.#sink;
    // Of a line that a container runtime cut into pieces, only one piece has the needle.
    if (!needles || this.#chunks++ === 0 || this.#container.seen) return true;
    return needles.some((needle) => bytes.includes(needle));
  }

  #isPassedOver(text: string): boolean {
    return this.#sink.needles?.some((needle) => text.includes(needle)) === false;
  }

  /** If `mayGoOn`, returns false for the start of a JSON document, and takes nothing. */
  #line(stored: string, mayGoOn: boolean, cause?: SkipReason): boolean {
    const isEndOfLine = this.#tookStartOfLine;
    this.#tookStartOfLine = false;
    // Nearly every line is this, and nothing below is needed for it.
    if (!this.#sink.needles && this.#takeOwn(stored)) return true;
    const unwrapped = this.#container.unwrap(stored);
    const line = unwrapped?.trim();
    if (!line) return true;
    if (this.#isPassedOver(line) && (line.endsWith('}') || !JSON_START.test(line))) return true;
    if (line.length > MAX_LINE_BYTES) {
      this.#take({ skipped: 'overlong' }, '');
      return true;
    }
    if (this.#takeOwn(line)) return true;
    const findings = findIn(line, mayGoOn && unwrapped === stored && !isEndOfLine);
    if (!findings) return false;
    if (isEndOfLine && findings[0]!.skipped === 'foreign') return true;
    for (const found of this.#csv.amend(line, findings)) {
      this.#take(cause && found.skipped === 'foreign' ? { skipped: cause } : found, line);
    }
    return true;
  }

  #takeOwn(text: string): boolean {
    if (text.slice(0, RECORD_START.length) !== RECORD_START) return false;
    const own = parseLine(text.trimEnd());
    if (own.record) this.#take(own, own.line!);
    return own.record !== undefined;
  }

  #item(text: string, isEntry: boolean): void {
    if (text.startsWith('{"log":')) return void this.#line(text, false);
    if (this.#isPassedOver(text)) return;
    if (!text.includes('\n') && this.#takeOwn(text)) return;
    const value = parseJson(text);
    if (value === undefined) return this.#broken({ text, followsItems: false });
    const findings = findInJson(value, true);
    for (const found of findings.length > 0 || !isEntry ? findings : foreignEntries(value)) {
      this.#take(found, text);
    }
  }

  /** What is left of a document is read line by line, since it may have taken in whole records. */
  #broken({ text, followsItems }: Remains): void {
    const isCut = followsItems || traceOfOurs(text, false) === 'damaged';
    for (const line of text.split('\n')) this.#line(line, false, isCut ? 'damaged' : undefined);
  }

  /** `stored` is the line or item that it was found in. */
  #take({ record, skipped, line, form }: ParsedLine, stored: string): void {
    if (this.#sink.needles) {
      if (!record || this.#counts.isCopy(record, form)) return;
      return this.#sink.accept(record, line ?? lineOf(record));
    }
    this.#lines++;
    if (record && !this.#content) this.#recognise(stored);
    if (this.#content) {
      if (this.#lines <= this.#content.lines) return;
      this.#content.lines = this.#lines;
    } else if (skipped) {
      this.#skippedAtStart[skipped]++;
    }
    if (skipped) this.#counts.skipped[skipped]++;
    if (record && this.#counts.isCopy(record, form)) {
      this.#counts.skipped.copy++;
    } else if (record) {
      this.#counts.records++;
      this.#sink.accept(record, line ?? lineOf(record));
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

/** At least one finding; or, if `mayGoOn`, undefined for the start of a JSON document. */
function findIn(line: string, mayGoOn: boolean): Findings | undefined {
  const startsAsJson = JSON_START.test(line);
  const value = startsAsJson && /[}\]]/.test(line.at(-1)!) ? parseJson(line) : undefined;
  if (startsAsJson && value === undefined && mayGoOn) return undefined;
  const findings = value === undefined ? findInText(line) : findInJson(value);
  return findings.length > 0 ? findings : [{ skipped: 'foreign' }];
}
