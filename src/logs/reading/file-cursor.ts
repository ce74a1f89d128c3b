import type { FileHandle } from 'node:fs/promises';
import { gunzip, isGzip } from './gunzip.js';
import type { RecordStream } from './record-stream.js';

// A block's text then stays small enough for V8's young generation, where it is cheap to free.
const CHUNK_BYTES = 96 * 1024;
const MARK_BYTES = 512;

/** How far one file has been read. It goes with the file through renames. */
export class FileCursor {
  readonly stream: RecordStream;
  #offset = 0;
  /** Of a compressed file, its size when it was inflated. */
  #inflatedAt: number | undefined;
  /** The last bytes read. If the file no longer has them, it was truncated or replaced. */
  #mark: Buffer = Buffer.alloc(0);

  constructor(stream: RecordStream) {
    this.stream = stream;
  }

  get offset(): number {
    return this.#offset;
  }

  /** Whether reading can go on where it stopped. Inflating cannot, if the file has grown. */
  async continuesIn(file: FileHandle, size: number): Promise<boolean> {
    if (size < this.#offset || size !== (this.#inflatedAt ?? size)) return false;
    const { length } = this.#mark;
    return this.#mark.equals(await readAt(file, this.#offset - length, length));
  }

  /** Reads up to `size`, and tells `advanced` the length of each chunk. */
  async read(file: FileHandle, size: number, advanced: (bytes: number) => void): Promise<void> {
    if (this.#offset >= size || this.#inflatedAt) return;
    if (this.#offset === 0 && isGzip(await readAt(file, 0, 2))) this.#inflatedAt = size;
    const chunks = this.#chunks(file, size, advanced);
    try {
      if (this.#inflatedAt) await gunzip(chunks, (chunk) => this.stream.push(chunk));
      else for await (const chunk of chunks) this.stream.push(chunk);
    } finally {
      this.stream.settle();
    }
  }

  async *#chunks(
    file: FileHandle,
    size: number,
    advanced: (bytes: number) => void,
  ): AsyncGenerator<Buffer> {
    const readOn = (): Promise<Buffer> =>
      readAt(file, this.#offset, Math.min(CHUNK_BYTES, size - this.#offset));
    for (let next = readOn(); this.#offset < size;) {
      const chunk = await next;
      if (chunk.length === 0) return;
      this.#offset += chunk.length;
      // The next chunk is read while this one is parsed. A failure shows when it is awaited.
      if (this.#offset < size) (next = readOn()).catch(() => undefined);
      this.#mark = Buffer.concat([this.#mark, chunk.subarray(-MARK_BYTES)]).subarray(-MARK_BYTES);
      advanced(chunk.length);
      yield chunk;
    }
  }
}

async function readAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}
