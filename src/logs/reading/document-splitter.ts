import { MAX_ENVELOPE_DEPTH, MAX_LINE_BYTES } from './limits.js';
import { RECORD_KEYS } from './text-clues.js';

const code = (character: string): number => character.charCodeAt(0);
const NEWLINE = code('\n');
const SPACE = code(' ');
const QUOTE = code('"');
const BACKSLASH = code('\\');
const COMMA = code(',');
const COLON = code(':');
const OPEN_OBJECT = code('{');
const CLOSE_OBJECT = code('}');
const OPEN_LIST = code('[');
const CLOSE_LIST = code(']');
const VALUE_STARTS = Buffer.from('{["-0123456789tfn');
const RECORD_START = Buffer.from('{"v":');

export interface ItemHandler {
  /** One JSON value. A `detail` is a member of a wrapper, such as its paging, and no log entry. */
  item(text: string, role: 'entry' | 'detail'): void;
  /** The document stopped short. These lines of it were in no item. */
  broken(remains: Remains): void;
  overlong(): void;
}

export interface Remains {
  readonly text: string;
  readonly followsItems: boolean;
}

/**
 * Cuts JSON of any size and layout into items. A list is a wrapper, whose elements are the items.
 * An item becomes a wrapper too if it outgrows the limit and is mostly lists, or if it is cut and
 * has its records in a list. Only brackets and strings are followed here; whether an item is valid
 * shows when it is parsed.
 */
export class DocumentSplitter {
  isOpen = false;
  readonly #handler: ItemHandler;
  /** The open brackets. Those beyond its length are only counted. */
  readonly #brackets = new Uint8Array(256);
  #depth = 0;
  /** How many of the open brackets are wrappers. */
  #wrappers = 0;
  #inString = false;
  #isEscaped = false;
  /** The last byte that was no white space, or 0 before the first bracket. */
  #last = 0;
  #atLineStart = false;
  #items = 0;

  #item: 'none' | 'kept' | 'dropped' = 'none';
  #pieces: Buffer[] = [];
  #size = 0;
  #isFirstLine = false;
  #openLists = 0;
  /** The item's bytes in lists that have ended. */
  #listBytes = 0;
  /** The offsets of the item's open list, and of the longest that has ended. */
  #listStart = 0;
  #longestList = { start: 0, end: 0 };

  constructor(handler: ItemHandler) {
    this.#handler = handler;
  }

  /** The next bracket starts a document. */
  open(): void {
    this.isOpen = true;
    this.#depth = this.#wrappers = this.#last = this.#items = 0;
    this.#inString = this.#isEscaped = this.#atLineStart = false;
  }

  /** What would be lost if nothing more came. */
  get remains(): Remains | undefined {
    const isCounted = this.#item === 'dropped' && this.#wrappers === 0;
    if (!this.isOpen || this.#depth === 0 || isCounted) return undefined;
    return { text: Buffer.concat(this.#pieces).toString() || '[', followsItems: this.#items > 0 };
  }

  /** Gives the whole entries of an object that has not ended, and may never. */
  unwrapCut(): void {
    while (this.isOpen && this.#item === 'kept' && this.#wrappers < MAX_ENVELOPE_DEPTH) {
      const item = Buffer.concat(this.#pieces);
      const hasRecords = (start: number, end?: number): boolean =>
        RECORD_KEYS.test(item.toString('latin1', start, end));
      const isInOpenList = this.#openLists > 0 && hasRecords(this.#listStart);
      const { start, end } = isInOpenList
        ? { start: this.#listStart, end: item.length }
        : this.#longestList;
      const isWrapper = hasRecords(start, end) && !hasRecords(0, start) && !hasRecords(end);
      if (item[0] !== OPEN_OBJECT || !isWrapper) return;
      this.#unwrap(item);
    }
  }

  /** Reads on from `from`, and returns where the document ended, or else the length. */
  scan(bytes: Buffer, from: number): number {
    let start = from;
    for (let at = from; at < bytes.length; at++) {
      if (this.#inString) {
        at = this.#skipString(bytes, at);
        if (at === bytes.length) break;
        if (bytes[at] === NEWLINE) return this.#break(bytes, start, at);
        this.#inString = false;
        if (this.#depth === this.#wrappers) this.#endItem(bytes, start, at + 1);
        continue;
      }
      const byte = bytes[at]!;
      if (byte === NEWLINE) {
        if (this.#depth === 0) return this.#close(at);
        if (!this.#mayEndLine()) return this.#break(bytes, start, at);
        this.#atLineStart = true;
        this.#isFirstLine = false;
      }
      if (byte <= SPACE) continue;
      const opens = byte === OPEN_OBJECT || byte === OPEN_LIST;
      if (this.#depth === 0 && !opens) {
        if (this.#last === 0 || byte === COMMA) continue;
        return this.#close(at);
      }
      if (this.#atLineStart && !this.#mayStartLine(byte)) return this.#break(bytes, start, at);
      this.#atLineStart = false;
      this.#last = byte;

      if (opens || byte === QUOTE) {
        if (this.#item === 'none' && this.#startsItem(byte)) {
          this.#beginItem();
          start = at;
        }
        if (opens) this.#enter(byte, this.#size + at - start);
        else this.#inString = true;
      } else if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) {
        this.#leave(byte, this.#size + at - start);
        if (this.#depth === this.#wrappers) this.#endItem(bytes, start, at + 1);
      }
    }
    this.#keep(Buffer.from(bytes.subarray(this.#item === 'kept' ? start : bytes.length)));
    return bytes.length;
  }

  /** The index of the closing quote or of a line break, or else the length. */
  #skipString(bytes: Buffer, from: number): number {
    const { length } = bytes;
    let isEscaped = this.#isEscaped;
    let at = from;
    for (; at < length; at++) {
      const byte = bytes[at];
      if (byte === NEWLINE || (byte === QUOTE && !isEscaped)) break;
      isEscaped = byte === BACKSLASH && !isEscaped;
    }
    this.#isEscaped = isEscaped;
    return at;
  }

  // Line ends are where a cut document shows, so that it cannot swallow the lines after it.
  #mayEndLine(): boolean {
    const last = this.#last;
    if (last === OPEN_OBJECT || last === OPEN_LIST || last === COMMA) return true;
    return last !== COLON && !(this.#wrappers === 0 && this.#isFirstLine);
  }

  #mayStartLine(byte: number): boolean {
    const last = this.#last;
    if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) return true;
    if (last !== OPEN_OBJECT && last !== OPEN_LIST && last !== COMMA) return byte === COMMA;
    return this.#inList() ? VALUE_STARTS.includes(byte) : byte === QUOTE;
  }

  #inList(): boolean {
    return this.#brackets[this.#depth - 1] === OPEN_LIST;
  }

  #startsItem(byte: number): boolean {
    return byte === OPEN_OBJECT || this.#inList();
  }

  #beginItem(): void {
    this.#item = 'kept';
    this.#isFirstLine = true;
    this.#openLists = this.#listBytes = 0;
    this.#longestList = { start: 0, end: 0 };
  }

  #enter(bracket: number, offset: number): void {
    this.#brackets[this.#depth++] = bracket;
    if (this.#item === 'none') this.#wrappers++;
    else if (bracket === OPEN_LIST && this.#openLists++ === 0) this.#listStart = offset;
  }

  #leave(bracket: number, offset: number): void {
    this.#depth--;
    if (this.#item === 'none') this.#wrappers--;
    else if (bracket === CLOSE_LIST && --this.#openLists === 0) this.#endList(offset);
  }

  #endList(end: number): void {
    const [start, longest] = [this.#listStart, this.#longestList];
    this.#listBytes += end - start;
    if (end - start > longest.end - longest.start) this.#longestList = { start, end };
  }

  #endItem(bytes: Buffer, start: number, end: number): void {
    if (this.#item === 'kept' && this.#size + end - start > MAX_LINE_BYTES) {
      this.#keep(bytes.subarray(start, end));
    } else if (this.#item === 'kept') {
      const text =
        this.#size === 0
          ? bytes.toString('utf8', start, end)
          : Buffer.concat([...this.#pieces, bytes.subarray(start, end)]).toString();
      this.#items++;
      this.#handler.item(text, this.#depth === 0 || this.#inList() ? 'entry' : 'detail');
    }
    this.#forgetItem('none');
  }

  #keep(piece: Buffer): void {
    if (this.#item !== 'kept') return;
    this.#pieces.push(piece);
    this.#size += piece.length;
    if (this.#size <= MAX_LINE_BYTES) return;

    const item = Buffer.concat(this.#pieces);
    const listBytes = this.#listBytes + (this.#openLists > 0 ? item.length - this.#listStart : 0);
    const isRecord = RECORD_START.equals(item.subarray(0, RECORD_START.length));
    if (isRecord || listBytes < item.length / 2 || this.#wrappers >= MAX_ENVELOPE_DEPTH) {
      this.#forgetItem('dropped');
      this.#handler.overlong();
      return;
    }
    this.#unwrap(item);
  }

  /** Reads the item so far again, as a wrapper. */
  #unwrap(item: Buffer): void {
    this.#forgetItem('none');
    this.#depth = this.#wrappers;
    this.#inString = this.#isEscaped = this.#atLineStart = false;
    this.#last = item[0]!;
    this.#enter(item[0]!, 0);
    this.scan(item, 1);
  }

  #forgetItem(next: 'none' | 'dropped'): void {
    this.#item = next;
    if (this.#pieces.length > 0) this.#pieces = [];
    this.#size = 0;
  }

  #break(bytes: Buffer, start: number, at: number): number {
    if (this.#item === 'kept') this.#pieces.push(bytes.subarray(start, at));
    this.unwrapCut();
    const { remains } = this;
    this.#forgetItem('none');
    if (remains) this.#handler.broken(remains);
    return this.#close(at);
  }

  #close(at: number): number {
    this.isOpen = false;
    return at;
  }
}
