/** A longer line is skipped, so that one runaway line cannot fill the memory. */
export const MAX_LINE_BYTES = 1024 * 1024;

const NEWLINE = 0x0a;
const EMPTY: Buffer = Buffer.alloc(0);

export interface LineHandler {
  /** Whole lines in UTF-8. The buffer is valid only during the call. */
  lines(block: Buffer): void;
  overlong(): void;
}

/** Cuts UTF-8 or UTF-16 bytes into blocks of whole lines. A chunk must be under the line limit. */
export class LineSplitter {
  readonly #handler: LineHandler;
  /** The first byte, until a second one tells the encoding. */
  #head: Buffer | undefined = EMPTY;
  #utf16: InstanceType<typeof TextDecoder> | undefined;
  #rest = EMPTY;
  #discarding = false;

  constructor(handler: LineHandler) {
    this.#handler = handler;
  }

  push(chunk: Buffer): void {
    let bytes = this.#toUtf8(chunk);
    if (this.#discarding || this.#rest.length > 0) {
      const end = bytes.indexOf(NEWLINE);
      this.#extendRest(end < 0 ? bytes : bytes.subarray(0, end));
      if (end < 0) return;
      if (!this.#discarding) this.#handler.lines(this.#rest);
      this.#discarding = false;
      bytes = bytes.subarray(end + 1);
    }
    const end = bytes.lastIndexOf(NEWLINE);
    if (end > 0) this.#handler.lines(bytes.subarray(0, end));
    this.#rest = Buffer.from(bytes.subarray(end + 1));
  }

  /** What follows the last line break. */
  get rest(): string {
    return this.#rest.toString();
  }

  dropRest(): void {
    this.#rest = EMPTY;
  }

  #extendRest(bytes: Buffer): void {
    if (this.#discarding) return;
    this.#discarding = this.#rest.length + bytes.length > MAX_LINE_BYTES;
    this.#rest = this.#discarding ? EMPTY : Buffer.concat([this.#rest, bytes]);
    if (this.#discarding) this.#handler.overlong();
  }

  #toUtf8(chunk: Buffer): Buffer {
    let bytes = chunk;
    if (this.#head) {
      bytes = Buffer.concat([this.#head, chunk]);
      this.#head = bytes.length < 2 ? bytes : undefined;
      if (this.#head) return EMPTY;
      const encoding = utf16Of(bytes[0]!, bytes[1]!);
      if (encoding) this.#utf16 = new TextDecoder(encoding);
    }
    return this.#utf16 ? Buffer.from(this.#utf16.decode(bytes, { stream: true })) : bytes;
  }
}

/** By the byte-order mark, or else by the zero half of a first character in ASCII. */
function utf16Of(first: number, second: number): string | undefined {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return undefined;
}
