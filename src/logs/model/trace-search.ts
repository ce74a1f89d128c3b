import { createHash } from 'node:crypto';
import type { LogRecord } from '../../activity/record.js';
import { buildTraces } from './build-traces.js';
import type { Found } from './trace.js';

const MAX_RECORDS = 50_000;
export const MAX_CHARACTERS = 32_000_000;
/** Beyond the limits there is a little more room for the records that tell most. */
const RESERVE = 1.1;
/** A client that always sends the same request id links any number of traces. */
const MAX_IDS = 50;
/** A shorter start of an id would be in nearly every line. */
const MIN_START = 4;
const MAX_CANDIDATES = 10;

interface Searchable {
  search(sink: { needles: string[]; accept: TraceSearch['accept'] }): Promise<void>;
}

/**
 * Gathers the records of a request id or trace id, and of the ids that those records link to it.
 * If no record has the id, and just one id starts with it, that one is taken.
 */
export class TraceSearch {
  #id: string;
  readonly #candidates = new Set<string>();
  readonly #ids = new Set<string>();
  readonly #traceIds = new Set<string>();
  /** By their lines' hashes, since each pass over the files, and each copy of a file, brings the same ones. */
  readonly #records = new Map<string, LogRecord>();
  #characters = 0;
  #leftOut = 0;
  #searchedIds = 0;
  #found: Found | undefined;

  /** `linked` are ids known to belong with it, which saves a second pass over the files. */
  constructor(id: string, linked: readonly string[] = []) {
    this.#id = id;
    for (const known of [id, ...linked]) this.#ids.add(known);
    if (/^[\dA-F]{32}$/.test(id)) this.#ids.add(id.toLowerCase());
  }

  readonly accept = (record: LogRecord, line: string): void => {
    const { requestId = '', traceId = '' } = record;
    if (!this.#ids.has(requestId) && !this.#ids.has(traceId)) {
      if (this.#records.size === 0) this.#noteCandidate(requestId, traceId);
      return;
    }
    const key = createHash('sha256').update(line).digest('base64');
    if (this.#records.has(key)) return;
    this.#found = undefined;
    if (!this.#hasRoomFor(record)) {
      this.#leftOut++;
      return;
    }
    this.#records.set(key, record);
    this.#characters += line.length;
    if (traceId) this.#traceIds.add(traceId);
    if (requestId !== this.#id && traceId !== this.#id.toLowerCase()) return;
    for (const id of [requestId, traceId]) if (id && this.#ids.size < MAX_IDS) this.#ids.add(id);
  };

  /** Says that every record has been offered once already. */
  sawEverything(): void {
    this.#searchedIds = 1;
  }

  async complete(logs: Searchable): Promise<void> {
    await this.#link(logs);
    const [only, ...others] = this.candidates;
    if (only === undefined || others.length > 0) return;
    this.#id = only;
    this.#ids.add(only);
    await this.#link(logs);
  }

  /** The id that it gathers, which may be longer than the one that it was given. */
  get id(): string {
    return this.#id;
  }

  /** Some of the ids that start with the given one, as long as no record has that. */
  get candidates(): string[] {
    return this.#records.size === 0 ? [...this.#candidates] : [];
  }

  #noteCandidate(requestId: string, traceId: string): void {
    const start = this.#id;
    if (start.length < MIN_START || this.#candidates.size >= MAX_CANDIDATES) return;
    if (requestId.startsWith(start)) this.#candidates.add(requestId);
    else if (traceId.startsWith(start)) this.#candidates.add(traceId);
  }

  /** Searches until no id is left that was learned only on the way: twice at most. */
  async #link(logs: Searchable): Promise<void> {
    for (let pass = 0; pass < 2 && this.#searchedIds < this.#ids.size; pass++) {
      this.#searchedIds = this.#ids.size;
      const leftOut = this.#leftOut;
      this.#leftOut = 0;
      const needles = [...this.#ids].map(plainestPart);
      await logs.search({ needles, accept: this.accept });
      this.#leftOut = Math.max(leftOut, this.#leftOut);
    }
  }

  /** The size of the records that it holds. */
  get characters(): number {
    return this.#characters;
  }

  result(): Found {
    return (this.#found ??= this.#build());
  }

  #build(): Found {
    const traces = buildTraces([...this.#records.values()]);
    const asked = traces.filter((trace) => trace.traceId === this.#id.toLowerCase());
    const isRequestId = traces.some((trace) => trace.requestId === this.#id);
    return {
      traces: asked.length > 0 && !isRequestId ? asked : traces,
      recordsLeftOut: this.#leftOut,
    };
  }

  #hasRoomFor(record: LogRecord): boolean {
    const { traceId = '', activity, level } = record;
    const isAsked = traceId === this.#id.toLowerCase();
    const isFurtherTrace = traceId !== '' && !isAsked && !this.#traceIds.has(traceId);
    if (isFurtherTrace && this.#traceIds.size >= MAX_IDS) return false;
    const tellsMost = activity === 'request' || !['trace', 'debug', 'info'].includes(level);
    const share = tellsMost ? RESERVE : 1;
    return this.#records.size < MAX_RECORDS * share && this.#characters < MAX_CHARACTERS * share;
  }
}

/** The longest part of an id that no JSON writer escapes, to look for in lines not yet parsed. */
function plainestPart(id: string): string {
  return id.split(/[^\w.:-]/).reduce((a, b) => (b.length > a.length ? b : a));
}
