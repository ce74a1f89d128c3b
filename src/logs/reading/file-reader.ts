import { type FileHandle, open } from 'node:fs/promises';
import { type LogTally, sumSkipped } from '../tally.js';
import { Copies } from './copies.js';
import { FileCursor } from './file-cursor.js';
import { type LogFile, describeFailure, findLogFiles } from './log-names.js';
import { ReadingOrder } from './reading-order.js';
import { LogCounts, type RecordSink, RecordStream } from './record-stream.js';

interface Followed {
  file: LogFile;
  readonly cursor: FileCursor;
  /** The last round in which the file was there. */
  round: number;
  problem?: string;
  /** Read to its end, and unchanged for so long that any write would show in its time. */
  isAtRest?: boolean;
}

/** A file that is renamed while its folder is being listed can be absent from one round. */
const ROUNDS_UNTIL_GONE = 3;
/** More than the grain of any file system's times. */
const REST_MS = 5000;

/** Reads the named files. Each further `read` gives what they have gained, across rotation. */
export class FileReader {
  /** Of the current or last round, in bytes on disk. */
  readonly progress = { done: 0, total: 0 };
  readonly #names: readonly string[];
  readonly #sink: RecordSink;
  readonly #copies: Copies;
  readonly #order = new ReadingOrder();
  readonly #followed = new Map<string, Followed>();
  readonly #counts = new Map<string, LogCounts>();
  #files: LogFile[] = [];
  #unopened = new Map<LogFile, string>();
  #round = 0;

  constructor(names: readonly string[], sink: RecordSink, copies = new Copies()) {
    this.#copies = copies;
    this.#names = names;
    this.#sink = sink;
  }

  /** Reads everything once. The second round finds files that rotation moved during the first. */
  async readAll(): Promise<void> {
    await this.read();
    await this.read();
  }

  async read(): Promise<void> {
    this.#files = await findLogFiles(this.#names);
    this.#round++;
    this.progress.done = 0;
    this.progress.total = this.#files.reduce((sum, file) => sum + file.size, 0);
    const unopened = new Map<LogFile, string>();
    const resting = [...this.#followed.values()].filter((followed) => followed.isAtRest);
    const restingByPath = new Map(resting.map((followed) => [followed.file.path, followed]));
    for (const file of await this.#order.of(this.#files)) {
      const rested = restingByPath.get(file.path);
      if (rested?.file.size === file.size && rested.file.modified === file.modified) {
        rested.round = this.#round;
        this.progress.done += file.size;
        continue;
      }
      let handle: FileHandle | undefined;
      try {
        handle = await open(file.path);
        await this.#readFile(file, handle);
      } catch (error) {
        const rotatedAway = (error as NodeJS.ErrnoException).code === 'ENOENT';
        if (!rotatedAway) unopened.set(file, describeFailure(error));
      } finally {
        await handle?.close();
      }
    }
    this.#unopened = unopened;
    for (const [identity, { round, cursor }] of this.#followed) {
      if (this.#round - round < ROUNDS_UNTIL_GONE) continue;
      cursor.stream.abandon();
      this.#followed.delete(identity);
    }
  }

  tally(): LogTally[] {
    const names = new Set([...this.#counts.keys(), ...this.#files.map((file) => file.log)]);
    const followed = [...this.#followed.values()];
    const problems = [
      ...this.#unopened,
      ...followed.flatMap(({ file, problem }) => (problem ? [[file, problem] as const] : [])),
    ];
    return [...names].sort().map((name) => {
      const files = this.#files.filter((file) => file.log === name);
      const counts = this.#countsOf(name);
      const unfinished = followed.flatMap(({ file, cursor: { stream } }) =>
        file.log === name && stream.unfinished ? [{ [stream.unfinished]: 1 }] : [],
      );
      return {
        name,
        files: files.length,
        bytes: files.reduce((sum, file) => sum + file.size, 0),
        records: counts.records,
        skipped: sumSkipped([counts.skipped, ...unfinished]),
        problems: problems
          .filter(([file]) => file.log === name)
          .map(([file, problem]) => `${file.path}: ${problem}`),
      };
    });
  }

  async #readFile(file: LogFile, handle: FileHandle): Promise<void> {
    const found = await handle.stat({ bigint: true });
    const size = Number(found.size);
    // Some network drives have no inodes.
    const identity = found.ino ? `${found.dev}:${found.ino}` : file.path;
    let followed = this.#followed.get(identity);
    if (!followed || !(await followed.cursor.continuesIn(handle, size))) {
      const cursor = new FileCursor(new RecordStream(this.#countsOf(file.log), this.#sink));
      followed = { file, cursor, round: 0 };
      this.#followed.set(identity, followed);
    }
    followed.file = file;
    followed.round = this.#round;
    followed.isAtRest = false;
    this.progress.done += followed.cursor.offset;
    try {
      await followed.cursor.read(handle, size, (bytes) => (this.progress.done += bytes));
      followed.isAtRest = size === file.size && Date.now() - file.modified > REST_MS;
    } catch (error) {
      followed.problem = describeFailure(error);
    }
  }

  #countsOf(log: string): LogCounts {
    if (!this.#counts.has(log)) this.#counts.set(log, new LogCounts(this.#copies));
    return this.#counts.get(log)!;
  }
}
