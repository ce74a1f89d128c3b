import type { RecordSink } from '../../logs/reading/record-stream.js';

const MAX_KEPT_ANSWERS = 4;

interface Analysis<Result> extends RecordSink {
  result(): Result;
}

interface Scan {
  /** How many records there were when it began. Undefined while it waits for its turn. */
  version: number | undefined;
  /** Undefined once it has ended. */
  askers: AbortSignal[] | undefined;
  answer: Promise<unknown>;
}

/** Answers questions by reading the files again: one at a time, and only while somebody waits. */
export class Scans {
  readonly #search: (sink: RecordSink) => Promise<void>;
  readonly #version: () => number;
  readonly #scans = new Map<string, Scan>();
  #last: Promise<unknown> = Promise.resolve();

  constructor(search: (sink: RecordSink) => Promise<void>, version: () => number) {
    this.#search = search;
    this.#version = version;
  }

  ask<Result>(
    question: unknown,
    signal: AbortSignal,
    begin: () => Analysis<Result>,
  ): Promise<Result> {
    const key = JSON.stringify(question);
    let scan = this.#scans.get(key);
    const isCurrent = scan && (scan.version ?? this.#version()) === this.#version();
    if (!scan || !isCurrent || isAbandoned(scan)) scan = this.#queue(key, begin);
    scan.askers?.push(signal);
    this.#scans.delete(key);
    this.#scans.set(key, scan);
    if (this.#scans.size > MAX_KEPT_ANSWERS) this.#scans.delete(this.#scans.keys().next().value!);
    return scan.answer as Promise<Result>;
  }

  #queue(key: string, begin: () => Analysis<unknown>): Scan {
    const answer = this.#last.then(() => this.#run(scan, begin()));
    const scan: Scan = { version: undefined, askers: [], answer };
    this.#last = answer.catch(() => {
      if (this.#scans.get(key) === scan) this.#scans.delete(key);
    });
    return scan;
  }

  async #run(scan: Scan, analysis: Analysis<unknown>): Promise<unknown> {
    scan.version = this.#version();
    if (!isAbandoned(scan)) {
      await this.#search({
        // With nothing to look for, the rest of the files is passed over unparsed.
        get needles() {
          return isAbandoned(scan) ? [] : undefined;
        },
        accept: (record, line) => analysis.accept(record, line),
      });
    }
    if (isAbandoned(scan)) throw new Error('Nobody waits for the answer.');
    scan.askers = undefined;
    return analysis.result();
  }
}

function isAbandoned({ askers }: Scan): boolean {
  return askers !== undefined && askers.every(({ aborted }) => aborted);
}
