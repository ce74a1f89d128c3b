import type { LogRecord } from '../../activity/record.js';
import { growRoots, openRoot, rootStart } from '../model/activity-tree.js';

/** In a log that runs backwards, a request's other records follow its end within this many ends. */
const ENDS_TO_WAIT = 200;
/** The records that wait for the ends of their requests. */
const MAX_WAITING_CHARACTERS = 8_000_000;
export const MAX_RUNNING = 1000;
/** No request is reported as still running before it has lasted this long. */
const HANG_MS = 1000;
const MAX_LONG_ENDS = 20_000;
const SAME_START_MS = 1.01;

/** What one process logged of one request, or of other work that nothing else had begun. */
export interface LoggedRequest {
  /** The record that closes it. Absent if that is not in the logs, or too far from the others. */
  readonly end: LogRecord | undefined;
  /** Of a request that never ended, its last Still running record. */
  readonly hang?: LogRecord | undefined;
  /** All of them, with `end`. */
  readonly records: readonly LogRecord[];
}

interface Gathered {
  readonly key: string;
  readonly records: LogRecord[];
  characters: number;
  ends: number;
}

/** Brings each request's records together as the logs stream by, in bounded memory. */
export class ByRequest {
  /** Records that were handed on without their request's end, for lack of room. */
  parted = 0;
  readonly #take: (request: LoggedRequest) => void;
  readonly #gathered = new Map<string, Gathered>();
  /** A ring of the latest to end. */
  readonly #ended: (Gathered | undefined)[] = Array.from({ length: ENDS_TO_WAIT });
  #ends = 0;
  #characters = 0;
  /** By the root's span id. */
  readonly #hanging = new Map<string, LoggedRequest>();
  #longEnds = [new Set<string>(), new Set<string>()] as const;

  constructor(take: (request: LoggedRequest) => void) {
    this.#take = take;
  }

  accept(record: LogRecord, line: string): void {
    if (record.kind === 'stats') return;
    const id = record.traceId ?? record.requestId;
    const isEnd = endsRoot(record);
    if (id === undefined) return this.#take({ end: isEnd ? record : undefined, records: [record] });
    const gathered = this.#add(`${id} ${record.pid} ${record.service}`, record, line.length);
    if (isEnd) {
      gathered.ends++;
      if (record.durationMs! >= HANG_MS) this.#noteLongEnd(record.spanId ?? '');
      const place = this.#ends++ % ENDS_TO_WAIT;
      const due = this.#ended[place];
      this.#ended[place] = gathered;
      if (due) this.#release(due, 'ended');
    }
    if (this.#characters > MAX_WAITING_CHARACTERS) this.#makeRoom();
  }

  /** Hands on all that is left. */
  finish(): void {
    for (const gathered of this.#gathered.values()) this.#release(gathered, 'last');
    for (const [spanId, request] of this.#hanging) {
      const hasEnded = this.#longEnds.some((ends) => ends.has(spanId));
      this.#take(hasEnded ? { ...request, hang: undefined } : request);
    }
    this.#hanging.clear();
  }

  #add(key: string, record: LogRecord, characters: number): Gathered {
    let gathered = this.#gathered.get(key);
    if (gathered) gathered.records.push(record);
    else this.#gathered.set(key, (gathered = { key, records: [record], characters: 0, ends: 0 }));
    gathered.characters += characters;
    this.#characters += characters;
    return gathered;
  }

  /** A quarter at once, since finding the oldest of a map that has lost many is slow. */
  #makeRoom(): void {
    for (const gathered of this.#gathered.values()) {
      if (this.#characters < MAX_WAITING_CHARACTERS * 0.75) return;
      this.#release(gathered, 'crowded');
    }
  }

  #release(gathered: Gathered, why: 'ended' | 'crowded' | 'last'): void {
    const { key, records, characters, ends } = gathered;
    if (records.length === 0) return;
    this.#gathered.delete(key);
    this.#characters -= characters;
    const all = records.splice(0);
    for (const own of isOneRequest(all, ends) ? [all] : partByRoot(all)) {
      const end = own.find(endsRoot);
      if (end) {
        this.#take({ end, records: own });
      } else if (why === 'ended') {
        for (const record of own) this.#add(key, record, characters / all.length);
      } else {
        if (why === 'crowded') this.parted += own.length;
        this.#takeUnended(own, why === 'last');
      }
    }
  }

  /** Whether a request hangs is known only when all has been read, so its report is put aside. */
  #takeUnended(records: LogRecord[], isLast: boolean): void {
    const hang = records
      .filter((record) => record.kind === 'stillRunning' && openRoot(record))
      .sort((a, b) => b.time - a.time)[0];
    if (!hang || !isLast) this.#take({ end: undefined, records });
    if (!hang) return;
    const { spanId } = openRoot(hang)!;
    if (hang.time < (this.#hanging.get(spanId)?.hang!.time ?? 0)) return;
    this.#hanging.set(spanId, { end: undefined, hang, records: isLast ? records : [hang] });
    if (this.#hanging.size > MAX_RUNNING && !isLast) {
      this.#hanging.delete(this.#hanging.keys().next().value!);
    }
  }

  #noteLongEnd(spanId: string): void {
    this.#hanging.delete(spanId);
    const [newer] = this.#longEnds;
    if (newer.add(spanId).size >= MAX_LONG_ENDS) this.#longEnds = [new Set(), newer];
  }
}

function endsRoot({ outcome, durationMs, activity, depth }: LogRecord): boolean {
  return (
    outcome !== undefined && durationMs !== undefined && (activity === 'request' || depth === 0)
  );
}

/** Whether it closes a request or a job, and not a call that was made outside both. */
export function isListed({ activity, depth }: LogRecord): boolean {
  return activity === 'request' || (activity === 'task' && depth === 0);
}

function isOneRequest(records: readonly LogRecord[], ends: number): boolean {
  if (records.length === 1) return true;
  const start = rootStart(records[0]!);
  return ends <= 1 && records.every((each) => Math.abs(rootStart(each) - start) <= SAME_START_MS);
}

/** One trace can reach one process several times. */
function partByRoot(records: readonly LogRecord[]): LogRecord[][] {
  return growRoots(records).map((root) => {
    const activities = [root];
    for (const { children } of activities) for (const child of children) activities.push(child);
    return activities.flatMap((activity) => activity.records);
  });
}
