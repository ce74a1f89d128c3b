import { setTimeout as sleep } from 'node:timers/promises';
import type { LogTally } from '../tally.js';
import { Copies } from './copies.js';
import { FileReader } from './file-reader.js';
import { sortInputs } from './log-names.js';
import { PipeReader } from './pipe-reader.js';
import { PipeWindow } from './pipe-window.js';
import type { RecordSink } from './record-stream.js';

const FOLLOW_INTERVAL_MS = 400;

export interface Progress {
  readonly done: number;
  /** Unknown for a pipe. */
  readonly total?: number | undefined;
}

/** Everything that a command was told to read: files, folders, patterns and pipes. */
export class Logs {
  /** Present if there is a pipe and `search` was asked for. */
  readonly window: PipeWindow | undefined;
  /** Whether the files have been read to their ends once. */
  caughtUp = false;
  /** Why the files cannot be listed at the moment, while following. */
  problem: string | undefined;
  readonly #names: readonly string[];
  readonly #files: FileReader;
  readonly #pipes: PipeReader[];
  #searching: FileReader | undefined;

  /** Throws an InputError if an input names nothing. */
  static async open(
    inputs: readonly string[],
    sink: RecordSink,
    { searchable }: { searchable: boolean },
  ): Promise<Logs> {
    const { names, pipes } = await sortInputs(inputs);
    const window = searchable && pipes.length > 0 ? new PipeWindow() : undefined;
    return new Logs(names, pipes, sink, window);
  }

  private constructor(names: string[], pipes: string[], sink: RecordSink, window?: PipeWindow) {
    this.window = window;
    this.#names = names;
    const copies = new Copies();
    this.#files = new FileReader(names, sink, copies);
    const accept: RecordSink['accept'] = (record, line) => {
      window?.add(line);
      sink.accept(record, line);
    };
    this.#pipes = pipes.map((path) => new PipeReader(path, { accept }, copies));
  }

  /** Reads the files as they are now, and the pipes until they end. */
  async read(): Promise<void> {
    await Promise.all([this.#files.readAll(), ...this.#pipes.map((pipe) => pipe.read())]);
    this.caughtUp = true;
  }

  /** Resolves when the files have been read once, and goes on for as long as the process lives. */
  async follow(): Promise<void> {
    for (const pipe of this.#pipes) void pipe.read();
    await this.#files.read();
    this.caughtUp = true;
    void this.#poll();
  }

  /** Reads the files again from their starts, and what is kept of the pipes. */
  async search(sink: RecordSink): Promise<void> {
    const copies = new Copies();
    this.window?.replay(sink, copies);
    this.#searching = new FileReader(this.#names, sink, copies);
    await this.#searching.readAll();
    this.#searching = undefined;
  }

  /** Whether more records can still come. */
  get live(): boolean {
    return this.#names.length > 0 || this.#pipes.some((pipe) => !pipe.ended);
  }

  get progress(): Progress {
    if (this.#searching) return this.#searching.progress;
    const { done, total } = this.#files.progress;
    if (this.#pipes.length === 0) return { done, total };
    return { done: this.#pipes.reduce((sum, pipe) => sum + pipe.bytes, done) };
  }

  tally(): LogTally[] {
    return [...this.#files.tally(), ...this.#pipes.map((pipe) => pipe.tally())];
  }

  // Polled, since change events are lost on network drives and on Docker's bind mounts.
  async #poll(): Promise<never> {
    for (;;) {
      await sleep(FOLLOW_INTERVAL_MS, undefined, { ref: false });
      this.problem = await this.#files.read().then(
        () => undefined,
        (error: Error) => error.message,
      );
    }
  }
}
