import { DocumentSplitter, type ItemHandler, type Remains } from './document-splitter.js';
import { MAX_LINE_BYTES } from './limits.js';
import { LineEnds } from './line-ends.js';
import { JSON_START } from './text-clues.js';
import { Utf8Recoder } from './utf8-recoder.js';

const NEWLINE = 0x0a;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const EMPTY: Buffer = Buffer.alloc(0);

export interface LineHandler extends ItemHandler {
  /** Whether these bytes are worth decoding. If not, their lines of JSON are passed over. */
  wants(bytes: Buffer): boolean;
  /** Returns false for a line that starts as JSON but is not one value. It then comes as items. */
  line(text: string): boolean;
}

/** Cuts UTF-8 or UTF-16 bytes into lines, and JSON that is not one value a line into items. */
export class LineSplitter {
  readonly #handler: LineHandler;
  readonly #recoder = new Utf8Recoder();
  readonly #lineEnds = new LineEnds();
  readonly #document: DocumentSplitter;
  #rest = EMPTY;
  #discarding = false;

  constructor(handler: LineHandler) {
    this.#handler = handler;
    this.#document = new DocumentSplitter(handler);
  }

  push(chunk: Buffer): void {
    const recoded = this.#recoder.recode(chunk);
    const bytes = this.#rest.length > 0 ? Buffer.concat([this.#rest, recoded]) : recoded;
    this.#split(this.#lineEnds.mended(bytes));
  }

  /** What follows the last line break. */
  get rest(): string {
    return this.#rest.toString();
  }

  /** Of a document that has not ended. */
  get remains(): Remains | undefined {
    return this.#document.remains;
  }

  unwrapCut(): void {
    this.#document.unwrapCut();
  }

  dropRest(): void {
    this.#rest = EMPTY;
  }

  /** Gives the items of the rest without waiting for its line break. */
  splitRest(): void {
    this.#document.open();
    this.#split(this.#rest);
  }

  #split(bytes: Buffer): void {
    const isWanted = this.#handler.wants(bytes);
    this.#rest = EMPTY;
    for (let at = 0; at < bytes.length;) {
      if (this.#document.isOpen) {
        at = this.#document.scan(bytes, at);
        continue;
      }
      const found = bytes.indexOf(NEWLINE, at);
      const end = found < 0 ? bytes.length : found;
      if (this.#discarding) {
        this.#discarding = found < 0;
      } else if (end - at > MAX_LINE_BYTES) {
        if (JSON_START.test(bytes.toString('utf8', at, at + 100))) {
          this.#document.open();
          continue;
        }
        this.#handler.overlong();
        this.#discarding = found < 0;
      } else if (found < 0) {
        this.#rest = Buffer.from(bytes.subarray(at));
      } else if (isWanted || bytes[at] !== OPEN_OBJECT || bytes[end - 1] !== CLOSE_OBJECT) {
        if (!this.#handler.line(bytes.toString('utf8', at, end))) {
          this.#document.open();
          continue;
        }
      }
      at = end + 1;
    }
  }
}
