/** Bytes that are written once and appended many times. */
export class Constant {
  readonly length: number;
  /** Padded to whole words, which are quicker to copy than bytes or by a call to `set`. */
  readonly words: Int32Array;

  constructor(bytes: Uint8Array | string) {
    const source = typeof bytes === 'string' ? Buffer.from(bytes) : bytes;
    const padded = Buffer.alloc(Math.ceil(source.length / 4) * 4);
    padded.set(source);
    this.length = source.length;
    this.words = Int32Array.from({ length: padded.length / 4 }, (_, at) =>
      padded.readInt32LE(at * 4),
    );
  }
}

/** A buffer that grows as it is appended to. */
export class ByteWriter {
  position = 0;
  buffer: Buffer;
  protected view: DataView;
  private lastWritten: Uint8Array | undefined = undefined;

  constructor(capacity: number) {
    this.buffer = Buffer.allocUnsafeSlow(capacity);
    this.view = new DataView(this.buffer.buffer);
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
    this.reserve(length + 3);
    const { view, position } = this;
    for (let index = 0; index < words.length; index++) {
      view.setInt32(position + index * 4, words[index]!, true);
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
    this.position += this.buffer.write(text, this.position);
  }

  /** Text that is known to be ASCII, which is copied without being looked at. */
  ascii(text: string): void {
    this.reserve(text.length);
    this.position += this.buffer.write(text, this.position, 'latin1');
  }

  protected reserve(bytes: number): void {
    if (this.position + bytes > this.buffer.length) this.grow(this.position + bytes);
  }

  private grow(needed: number): void {
    const larger = Buffer.allocUnsafeSlow(Math.max(needed, this.buffer.length * 2));
    this.buffer.copy(larger, 0, 0, this.position);
    this.use(larger);
  }

  private use(buffer: Buffer): void {
    this.buffer = buffer;
    this.view = new DataView(buffer.buffer);
    this.lastWritten = undefined;
  }
}
