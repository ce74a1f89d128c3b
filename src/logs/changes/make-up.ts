import type { LogRecord, MakeUpPart } from '../../activity/record.js';
import { clip } from '../model/clip.js';
import { MAX_STATEMENT_LENGTH, OTHER, fileOf } from '../model/subject.js';

const MAX_PARTS_A_ROUTE = 500;
/** The parts that a `stats` record lists. */
const FULL_LIST = 64;
/** A test's servers listen on another port in each run. */
const LOCAL_PORT = /(?<= (?:127\.0\.0\.1|localhost|\[::1\])):\d+$/;

/** The totals of one call, query or outgoing call beneath a route's requests. */
export class Part {
  count = 0;
  ms = 0;
  selfMs = 0;
  /** In the requests that were answered with less than 400. */
  countWhenWell = 0;
  estimated = false;
  /** Those that list it. */
  samples = 0;
  /** Sums over the samples, from which `spread` tells how much the count varies between them. */
  countSquares = 0;
  countTimesRequests = 0;

  constructor(
    readonly kind: MakeUpPart['kind'],
    public name: string,
    readonly location: string | undefined,
    readonly statement: string | undefined,
  ) {}

  /** What is the same in two releases, even if the function has moved. */
  get identity(): string {
    return identityOf(this);
  }
}

/** What a route's requests are made of. A sample is a `stats` record, or one request's tree. */
export class MakeUp {
  readonly parts = new Map<string, Part>();
  requests = 0;
  wellRequests = 0;
  samples = 0;
  #requestSquares = 0;
  /** Whether `(other)` may have a query or outgoing call, or a function, that a request repeats. */
  readonly #hidesRepeats = { remote: false, local: false };

  /** `room` is the number of further parts that all routes together may have. */
  add(
    parts: readonly MakeUpPart[],
    requests: number,
    isWell: boolean,
    room: { left: number },
  ): void {
    this.requests += requests;
    if (isWell) this.wellRequests += requests;
    this.samples++;
    this.#requestSquares += requests ** 2;
    if (parts.some(({ name }) => name === OTHER)) this.#noteHidden(parts, requests);
    const counts = new Map<Part, number>();
    for (const given of parts) {
      const part = this.#partFor(given, room);
      counts.set(part, (counts.get(part) ?? 0) + given.count);
      part.ms += given.ms;
      part.selfMs += given.selfMs;
      part.estimated ||= given.estimated === true;
    }
    for (const [part, count] of counts) {
      part.samples++;
      part.count += count;
      if (isWell) part.countWhenWell += count;
      part.countSquares += count ** 2;
      part.countTimesRequests += count * requests;
    }
  }

  /** The standard error of the part's count per request, as far as the samples show it. */
  spread({ count, countSquares, countTimesRequests }: Part): number {
    if (this.samples < 2) return 0;
    const mean = count / this.requests;
    const squares = countSquares - 2 * mean * countTimesRequests + mean ** 2 * this.#requestSquares;
    return Math.sqrt((Math.max(squares, 0) * this.samples) / (this.samples - 1)) / this.requests;
  }

  /** The most that one part of this kind can have had of `(other)`. */
  unlisted(kind: MakeUpPart['kind']): Part | undefined {
    const other = this.parts.get(OTHER);
    if (!other || this.#hidesRepeats[isRemote(kind) ? 'remote' : 'local']) return other;
    const once = new Part(kind, OTHER, undefined, undefined);
    once.count = Math.min(other.count, this.requests);
    once.countWhenWell = Math.min(other.countWhenWell, this.wellRequests);
    return once;
  }

  /** A list has repeated queries and outgoing calls first, then repeated functions, then the rest. */
  #noteHidden(parts: readonly MakeUpPart[], requests: number): void {
    const listed = parts.filter(({ name }) => name !== OTHER);
    const isFull = listed.length >= FULL_LIST;
    const reachesRest = listed.some(({ count, estimated }) => estimated || count === requests);
    const reachesFunctions = reachesRest || listed.some(({ kind }) => !isRemote(kind));
    this.#hidesRepeats.remote ||= !isFull || !reachesFunctions;
    this.#hidesRepeats.local ||= !isFull || !reachesRest;
  }

  #partFor(given: MakeUpPart, room: { left: number }): Part {
    const { kind } = given;
    const [name, location] = [clip(given.name), clip(given.location)];
    const statement = clip(given.statement, MAX_STATEMENT_LENGTH);
    const key =
      name === OTHER ? OTHER : `${identityOf({ kind, name, statement })}\n${fileOf(location)}`;
    let part = this.parts.get(key);
    if (part) {
      if (part.name !== name) part.name = name.replace(LOCAL_PORT, '');
      return part;
    }
    if (key !== OTHER && (room.left <= 0 || this.parts.size >= MAX_PARTS_A_ROUTE)) {
      this.#hidesRepeats.remote = this.#hidesRepeats.local = true;
      return this.#partFor(
        { ...given, name: OTHER, location: undefined, statement: undefined },
        room,
      );
    }
    room.left--;
    this.parts.set(key, (part = new Part(kind, name, location, statement)));
    return part;
  }
}

function isRemote(kind: MakeUpPart['kind']): boolean {
  return kind === 'query' || kind === 'client';
}

function identityOf({
  kind,
  name,
  statement,
}: Pick<MakeUpPart, 'kind' | 'name' | 'statement'>): string {
  return `${kind}\n${kind === 'client' ? name.replace(LOCAL_PORT, '') : name}\n${statement ?? ''}`;
}

/** The make-up of one request, from its logged calls. */
export function partsOfTree(end: LogRecord, records: readonly LogRecord[]): MakeUpPart[] {
  const calls = records.filter((each) => each !== end && each.outcome && each.activity);
  const beneath = new Map<string | undefined, number>();
  for (const { parentSpanId, durationMs = 0 } of calls) {
    beneath.set(parentSpanId, (beneath.get(parentSpanId) ?? 0) + durationMs);
  }
  const written = calls.map((call) => {
    const { durationMs: ms = 0, spanId } = call;
    return {
      ...partNamedBy(call),
      count: 1,
      ms,
      selfMs: Math.max(ms - (beneath.get(spanId) ?? 0), 0),
    };
  });
  return [...written, ...foldedParts(records, calls)];
}

/** What is beneath the calls that a fold leaves out is not known, so their time counts as their own. */
function foldedParts(records: readonly LogRecord[], calls: readonly LogRecord[]): MakeUpPart[] {
  const folds = new Map<string, MakeUpPart>();
  for (const { fold, spanId } of records) {
    if (fold?.kind !== 'call' || fold.omitted === 0) continue;
    const key = `${spanId} ${fold.startOffsetMs} ${fold.name}`;
    const like = calls.find((call) => call.source === fold.name && call.parentSpanId === spanId);
    if (!like || fold.omitted < (folds.get(key)?.count ?? 0)) continue;
    const ms = (fold.totalMs * fold.omitted) / (fold.count || 1);
    const estimated = fold.atLeast || undefined;
    folds.set(key, { ...partNamedBy(like), count: fold.omitted, ms, selfMs: ms, estimated });
  }
  return [...folds.values()];
}

export function partNamedBy(record: LogRecord): Omit<MakeUpPart, 'count' | 'ms' | 'selfMs'> {
  const { activity, source, location, db } = record;
  const kind =
    activity === 'query' || activity === 'client' || activity === 'task' ? activity : 'call';
  return { kind, name: source, location, statement: db?.statement };
}
