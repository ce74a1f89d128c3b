import type { LogRecord, OpenCall } from '../../activity/record.js';

/** The stored time is cut to the millisecond, so two estimates of one start differ by up to one. */
const SAME_START_MS = 1.01;

/** The records of one activity, and its place among the others. */
export interface Logged {
  readonly spanId: string | undefined;
  parentSpanId: string | undefined;
  /** Any record of its process and request. */
  readonly witness: LogRecord;
  /** The records about it, and the messages written in it. */
  readonly records: LogRecord[];
  /** The latest Still running chain that names it. */
  seenOpen?: { readonly call: OpenCall; readonly report: LogRecord };
  /** Whether it began the work in its process: `offsetMs` counts from the start of such a one. */
  isRoot: boolean;
  parent?: Logged | undefined;
  parentMissing: boolean;
  readonly children: Logged[];
}

/**
 * Groups records by activity, and returns the root of each request in each process. A root's
 * `parent` is its caller in another service, which does not list it among its `children`.
 */
export function growRoots(records: readonly LogRecord[]): Logged[] {
  const bySpan = new Map<string, Logged>();
  const strays: LogRecord[] = [];
  for (const record of records) if (isAboutItsSpan(record)) file(record, bySpan);
  for (const record of records) if (record.chain) fileChain(record, record.chain, bySpan);
  for (const record of records) {
    if (isAboutItsSpan(record) && record.spanId) continue;
    (bySpan.get(record.spanId ?? '')?.records ?? strays).push(record);
  }

  const activities = [...bySpan.values()];
  for (const activity of activities) activity.parent = bySpan.get(activity.parentSpanId ?? '');
  breakCycles(activities);

  const roots = new Roots(activities);
  for (const activity of activities) {
    if (activity.isRoot) continue;
    activity.parentMissing = !activity.parent;
    activity.parent ??= roots.of(activity.witness);
    activity.parent.children.push(activity);
  }
  for (const record of strays) roots.of(record).records.push(record);
  return roots.all;
}

/** A message or a fold has the ids of the activity that it is in, and says nothing of that one. */
export function isAboutItsSpan({ kind }: LogRecord): boolean {
  return kind !== 'message' && kind !== 'folded';
}

/** When the root of the record's request started in its process, by that process's clock. */
export function rootStart(record: LogRecord): number {
  return record.time - (record.offsetMs ?? (record.outcome ? (record.durationMs ?? 0) : 0));
}

/** The root of a Still running record's request, unless it has ended and left a call behind. */
export function openRoot({ chain, offsetMs }: LogRecord): OpenCall | undefined {
  const outermost = chain?.[0];
  return outermost && outermost.elapsedMs >= (offsetMs ?? 0) - 0.001 ? outermost : undefined;
}

/** A name in a chain ends with the request's input. */
export function nameOfRequest({ name }: OpenCall): string {
  return name.replace(/\((?:params|query|body) = .*/, '');
}

function create(spanId: string | undefined, witness: LogRecord, isRoot = false): Logged {
  const unlinked = { parentSpanId: undefined, parentMissing: false, children: [] };
  return { spanId, witness, records: [], isRoot, ...unlinked };
}

function file(record: LogRecord, bySpan: Map<string, Logged>): void {
  if (!record.spanId) return;
  const activity = bySpan.get(record.spanId) ?? create(record.spanId, record);
  bySpan.set(record.spanId, activity);
  activity.records.push(record);
  activity.parentSpanId ??= record.parentSpanId;
  activity.isRoot ||= record.activity === 'request' || record.depth === 0;
}

/** A hanging request may have written nothing but this report, so its chain stands for the calls. */
function fileChain(
  report: LogRecord,
  chain: readonly OpenCall[],
  bySpan: Map<string, Logged>,
): void {
  chain.forEach((call, index) => {
    const activity =
      bySpan.get(call.spanId) ?? create(call.spanId, report, call === openRoot(report));
    bySpan.set(call.spanId, activity);
    activity.parentSpanId ??= chain[index - 1]?.spanId;
    if (call.elapsedMs >= (activity.seenOpen?.call.elapsedMs ?? 0)) {
      activity.seenOpen = { call, report };
    }
  });
}

/** Ids come from outside through `traceparent`, so an activity can claim to descend from itself. */
function breakCycles(activities: readonly Logged[]): void {
  const walkOf = new Map<Logged, number>();
  activities.forEach((start, walk) => {
    for (let at: Logged | undefined = start; at && !walkOf.has(at); at = at.parent) {
      walkOf.set(at, walk);
      if (at.parent && walkOf.get(at.parent) === walk) at.parent = undefined;
    }
  });
}

interface Candidate {
  readonly root: Logged;
  readonly start: number;
  readonly durationMs: number;
  readonly hasLoggedCalls: boolean;
}

/** Finds the root that a record belongs to when its parents were not logged. */
class Roots {
  readonly all: Logged[] = [];
  readonly #byProcess = new Map<string, Candidate[]>();

  constructor(activities: readonly Logged[]) {
    const parents = new Set(activities.map((activity) => activity.parent));
    for (const activity of activities) {
      if (activity.isRoot) this.#add(activity, parents.has(activity));
    }
  }

  /** Makes a stand-in if the root itself is not in the logs, as it is not until it has ended. */
  of(record: LogRecord): Logged {
    const { offsetMs } = record;
    let likeliest: Logged | undefined;
    let leastDoubt = Infinity;
    for (const candidate of this.#byProcess.get(processKey(record)) ?? []) {
      const apart = Math.abs(candidate.start - rootStart(record));
      if (apart > SAME_START_MS && offsetMs !== undefined) continue;
      // Parallel requests can start in the same millisecond. A record is less likely to be from
      // one that had ended by then, or from one whose calls were logged.
      const hadEnded = (offsetMs ?? 0) > candidate.durationMs;
      const doubt = apart + (hadEnded ? 4 : 0) + (candidate.hasLoggedCalls ? 2 : 0);
      if (doubt < leastDoubt) [likeliest, leastDoubt] = [candidate.root, doubt];
    }
    return likeliest ?? this.#add(create(undefined, record, true), false);
  }

  #add(root: Logged, hasLoggedCalls: boolean): Logged {
    const key = processKey(root.witness);
    const durationMs = root.records.find((record) => record.outcome)?.durationMs ?? Infinity;
    const candidates = this.#byProcess.get(key) ?? [];
    candidates.push({ root, start: rootStart(root.witness), durationMs, hasLoggedCalls });
    this.#byProcess.set(key, candidates);
    this.all.push(root);
    return root;
  }
}

function processKey({ service, pid, traceId }: LogRecord): string {
  return `${service} ${pid} ${traceId}`;
}
