import type { Copies } from './copies.js';
import { LogCounts, type RecordSink, RecordStream } from './record-stream.js';

export const PIPE_WINDOW_BYTES = 48_000_000;
/** Holds the longest line, even if each of its bytes was invalid and became three. */
const SLAB_BYTES = 4_000_000;

/** The newest records from pipes, which cannot be read a second time as files can. */
export class PipeWindow {
  droppedRecords = 0;
  readonly #slabs: { bytes: Buffer; used: number; records: number }[] = [];

  add(line: string): void {
    let slab = this.#slabs.at(-1);
    if (!slab || slab.used + line.length * 3 + 1 > SLAB_BYTES) {
      const isFull = this.#slabs.length * SLAB_BYTES >= PIPE_WINDOW_BYTES;
      const oldest = isFull ? this.#slabs.shift() : undefined;
      this.droppedRecords += oldest?.records ?? 0;
      slab = { bytes: oldest?.bytes ?? Buffer.allocUnsafe(SLAB_BYTES), used: 0, records: 0 };
      this.#slabs.push(slab);
    }
    slab.used += slab.bytes.write(`${line}\n`, slab.used);
    slab.records++;
  }

  replay(sink: RecordSink, copies: Copies): void {
    const stream = new RecordStream(new LogCounts(copies), sink);
    const step = 64 * 1024;
    for (const { bytes, used } of this.#slabs) {
      for (let at = 0; at < used; at += step) {
        stream.push(bytes.subarray(at, Math.min(at + step, used)));
      }
    }
  }
}
