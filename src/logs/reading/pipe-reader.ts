import { createReadStream } from 'node:fs';
import type { LogTally } from '../tally.js';
import type { Copies } from './copies.js';
import { gunzip, isGzip } from './gunzip.js';
import { STANDARD_INPUT, describeFailure } from './log-names.js';
import { LogCounts, type RecordSink, RecordStream } from './record-stream.js';

/** Reads standard input or a named pipe to its end. */
export class PipeReader {
  bytes = 0;
  ended = false;
  readonly #path: string;
  readonly #counts: LogCounts;
  readonly #stream: RecordStream;
  #problem: string | undefined;

  constructor(path: string, sink: RecordSink, copies: Copies) {
    this.#path = path;
    this.#counts = new LogCounts(copies);
    this.#stream = new RecordStream(this.#counts, sink);
  }

  async read(): Promise<void> {
    try {
      const chunks = this.#chunks();
      const first = await chunks.next();
      if (first.done) return;
      const all = prepended(first.value, chunks);
      if (isGzip(first.value)) await gunzip(all, (chunk) => this.#stream.push(chunk));
      else for await (const chunk of all) this.#stream.push(chunk);
    } catch (error) {
      this.#problem = describeFailure(error);
    } finally {
      this.#stream.settle();
      this.#stream.abandon();
      this.ended = true;
    }
  }

  tally(): LogTally {
    const name = this.#path === STANDARD_INPUT ? 'standard input' : this.#path;
    const { records, skipped } = this.#counts;
    const problems = this.#problem ? [`${name}: ${this.#problem}`] : [];
    return { name, files: 0, bytes: this.bytes, records, skipped, problems };
  }

  async *#chunks(): AsyncGenerator<Buffer> {
    const source = this.#path === STANDARD_INPUT ? process.stdin : createReadStream(this.#path);
    for await (const chunk of source as AsyncIterable<Buffer>) {
      this.bytes += chunk.length;
      yield chunk;
    }
  }
}

async function* prepended(first: Buffer, rest: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  yield first;
  yield* rest;
}
