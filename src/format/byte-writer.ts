const WORD_BYTES = 8;

type Write = (this: Buffer, text: string, offset: number, length: number) => number;

// `write` checks its arguments and then calls one of these, which takes less time than the checks.
// Node does not document them, so `write` stands in where they are missing.
const {
  write,
  utf8Write = write,
  asciiWrite = write,
} = Buffer.prototype as { write: Write; utf8Write?: Write; asciiWrite?: Write };

/** Text that is encoded once and appended many times. */
export class Constant {
  readonly length: number;
  /**
   * Padded to whole words, which are quicker to copy than bytes or by a call to `set`. Eight bytes
   * of printable UTF-8 always spell a normal double, which keeps every bit. Padding with zeros would
   * spell a subnormal one, which reads as 0 once an addon built with `-ffast-math` has been loaded.
   */
  readonly words: number[] = [];

  constructor(text: string) {
    this.length = Buffer.byteLength(text);
    const padded = Buffer.alloc(this.length + WORD_BYTES, ' ');
    padded.write(text);
    for (let at = 0; at < this.length; at += WORD_BYTES) this.words.push(padded.readDoubleLE(at));
  }
}

/** A buffer that grows as it is appended to. */
export class ByteWriter {
  position = 0;
  buffer: Buffer;
  protected view: DataView;
  /** The buffer's length, which is quicker to read from here. */
  private capacity: number;
  private lastWritten: Uint8Array | undefined = undefined;

  constructor(capacity: number) {
    this.buffer = Buffer.allocUnsafeSlow(capacity);
    this.view = new DataView(this.buffer.buffer);
    this.capacity = capacity;
  }

  /** What has been written, until the next write. The view is reused while its length fits. */
  written(): Uint8Array {
    if (this.lastWritten?.length !== this.position) {
      this.lastWritten = new Uint8Array(this.view.buffer, 0, this.position);
    }
    return this.lastWritten;
  }

  /** A copy of what has been written. The writer starts again. */
  take(): Buffer {
    const bytes = Buffer.allocUnsafeSlow(this.position);
    this.buffer.copy(bytes, 0, 0, this.position);
    this.position = 0;
    return bytes;
  }

  /** What has been written, with its buffer and without a copy. The writer goes on in `next`. */
  exchange(next: Buffer): Buffer {
    const bytes = this.buffer.subarray(0, this.position);
    this.position = 0;
    this.use(next);
    return bytes;
  }

  constant({ words, length }: Constant): void {
    this.reserve(length + WORD_BYTES);
    const { view, position } = this;
    for (let index = 0; index < words.length; index++) {
      view.setFloat64(position + index * WORD_BYTES, words[index]!, true);
    }
    this.position = position + length;
  }

  raw(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.position);
    this.position += bytes.length;
  }

  /** A lone surrogate becomes U+FFFD. */
  utf8(text: string): void {
    this.reserve(text.length * 3);
    this.position += utf8Write.call(this.buffer, text, this.position, text.length * 3);
  }

  /** Text that is known to be ASCII, which is copied without being looked at. */
  ascii(text: string): void {
    this.reserve(text.length);
    this.position += asciiWrite.call(this.buffer, text, this.position, text.length);
  }

  protected reserve(bytes: number): void {
    if (this.position + bytes > this.capacity) this.grow(this.position + bytes);
  }

  private grow(needed: number): void {
    const larger = Buffer.allocUnsafeSlow(Math.max(needed, this.buffer.length * 2));
    this.buffer.copy(larger, 0, 0, this.position);
    this.use(larger);
  }

  private use(buffer: Buffer): void {
    this.buffer = buffer;
    this.capacity = buffer.length;
    this.view = new DataView(buffer.buffer);
    this.lastWritten = undefined;
  }
}
