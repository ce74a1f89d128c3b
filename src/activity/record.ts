import type { LevelName } from './levels.js';

/** A bounded, redacted copy of one of the application's values. It is always valid JSON. */
export type Value = null | boolean | number | string | readonly Value[] | Values;

/** Values by name. */
export interface Values {
  readonly [name: string]: Value;
}

/** What a record reports. */
export type RecordKind =
  | 'start'
  | 'success'
  | 'failure'
  | 'overtime'
  | 'awaiting'
  | 'resuming'
  | 'yield'
  | 'stillRunning'
  | 'folded'
  | 'message'
  | 'stats';

/**
 * What an activity stands for: an incoming HTTP request, a timed call, an outgoing HTTP call, a
 * database query, or a task: one opened by `withActivity` or `openActivity`, or a wait for a pool.
 */
export type ActivityKind = 'request' | 'call' | 'client' | 'query' | 'task';

/** How an activity ended, where the record's kind does not say it. */
export type Outcome = 'success' | 'failure' | 'aborted' | 'indeterminate';

/** Something that was thrown. */
export interface ErrorInfo {
  readonly type: string;
  readonly message: string;
  readonly code?: string | undefined;
  /** The stack with its causes. Only the first record of an error has it. */
  readonly stack?: string | undefined;
}

/** The HTTP side of a request or of an outgoing call. */
export interface HttpInfo {
  readonly method: string;
  /** The route's template, where a route matched. */
  readonly route?: string | undefined;
  /** Path and query of a request; the whole URL of an outgoing call. Secrets are masked. */
  readonly url?: string | undefined;
  /** Absent if no status was sent. */
  readonly status?: number | undefined;
}

/** The database side of a query. */
export interface DatabaseInfo {
  /** `postgresql`, `mysql`, `sqlite`, `redis` or `mongodb`. */
  readonly system: string;
  readonly database?: string | undefined;
  readonly address?: string | undefined;
  readonly port?: number | undefined;
  /** Its operations and targets, such as `SELECT orders`. */
  readonly summary?: string | undefined;
  /** With every literal removed. Absent if it could not be read. */
  readonly statement?: string | undefined;
  /** The rows returned, or else changed. */
  readonly rows?: number | undefined;
  /** The server's code for an error. */
  readonly code?: string | undefined;
  /** Of a pipeline or a transaction that is sent in one piece, its commands. */
  readonly batchSize?: number | undefined;
  /** Only with `databases.includeValues`. */
  readonly values?: Value | undefined;
}

/** Who was in the way of a slow call: the holders of a pool's connections, or of a lock. */
export interface Obstacle {
  readonly kind: 'pool' | 'deadlock' | 'lock';
  /** Whole sentences. */
  readonly text: string;
  /** The request that the text names. */
  readonly requestId?: string | undefined;
}

/** A statement that one function ran many times. */
export interface RepeatedQuery {
  readonly name: string;
  readonly count: number;
  readonly ms: number;
  /** Absent if no timed call made the queries. */
  readonly caller?: string | undefined;
}

/** One `await`. Its Awaiting and Resuming records have the same `spanId` and `asyncCallId`. */
export interface AwaitInfo {
  readonly asyncCallId: number;
  readonly method: string;
  /** On Resuming: the awaited promise was rejected. */
  readonly rejected?: boolean | undefined;
}

/** The time that an activity spent in the calls to one function, or in the awaits of one. */
export interface BreakdownPart {
  readonly name: string;
  readonly kind: 'call' | 'await';
  readonly count: number;
  readonly ms: number;
  /** What took most of this part's time in turn, where one thing did. */
  readonly within?: BreakdownPart | undefined;
  /** How many calls of a long chain are left out between this part and the one that it is within. */
  readonly skipped?: number | undefined;
}

/** Where the time of an overtime activity went. */
export interface Breakdown {
  /** The largest parts, largest first. Time shared by parallel work is given to one of them. */
  readonly parts: readonly BreakdownPart[];
  /** Time in no timed call and no marked await. */
  readonly selfMs: number;
  /** The part of `selfMs` in which the activity's own code was seen to run. */
  readonly ranMs?: number | undefined;
  /** The part of `selfMs` in which it waited for something that is not traced; under 5% it is 0. */
  readonly waitingMs?: number | undefined;
  /** Present if `selfMs` has the time of small calls that were not recorded. Lists those that were timed. */
  readonly smallCalls?: readonly BreakdownPart[] | undefined;
  /** An N+1 anywhere beneath the activity. It overlaps the parts. */
  readonly repeated?: RepeatedQuery | undefined;
  /** Time for which the event loop was blocked meanwhile. It overlaps the others; under 5% it is 0. */
  readonly blockedMs: number;
  /** The timed call that blocked the loop, or the function that the watchdog saw, with its line. */
  readonly blockedBy?:
    | {
        readonly name: string;
        readonly requestId?: string | undefined;
        readonly location?: string | undefined;
      }
    | undefined;
}

/** How long a route or call site has taken of late, failures aside. */
export interface Usual {
  readonly p50Ms: number;
  readonly p99Ms: number;
  /** The calls that this was learnt from. */
  readonly count: number;
}

/** One link in the chain of open activities of a Still running record. */
export interface OpenCall {
  /** The name with its input, such as `Repo.find("7")`. */
  readonly name: string;
  readonly spanId: string;
  readonly elapsedMs: number;
  /** These two are of a request, which writes no record of its own until it ends. */
  readonly http?: HttpInfo | undefined;
  readonly properties?: Values | undefined;
}

/** The totals of one function, statement or host beneath the requests of a `stats` record. */
export interface MakeUpPart {
  readonly kind: 'call' | 'query' | 'client' | 'task';
  /** `(other)` stands for all that are not listed. */
  readonly name: string;
  readonly location?: string | undefined;
  readonly statement?: string | undefined;
  readonly count: number;
  /** With what is beneath it. A recursive call's time counts once. */
  readonly ms: number;
  /** Without the timed calls beneath it. */
  readonly selfMs: number;
  /** The function may have rested, and the calls that it had meanwhile are missing here. */
  readonly estimated?: true | undefined;
}

/**
 * The calls that one activity made to one function, its awaits of one thing, or its yields. A later
 * record with the same `spanId`, `kind`, `name` and `startOffsetMs` replaces an earlier one.
 */
export interface FoldInfo {
  readonly kind: 'call' | 'await' | 'yield';
  readonly name: string;
  /** All of them, with those that are written in full. */
  readonly count: number;
  /** Their caller had resting calls, which are not in these figures and may be to this function. */
  readonly atLeast?: true | undefined;
  /** Those that have no records of their own. */
  readonly omitted: number;
  /** Each of these three is a part of `count`, and absent if it is 0. */
  readonly failed?: number | undefined;
  readonly overtime?: number | undefined;
  readonly running?: number | undefined;
  /** Records at warn or above that were left out, at any depth. */
  readonly warnings?: number | undefined;
  /** The time in which at least one of them ran, so that parallel ones count once. */
  readonly totalMs: number;
  /** The longest of those that have ended. */
  readonly maxMs: number;
  /** When the first began. The record's own `offsetMs` is the end of the last. */
  readonly startOffsetMs: number;
  /** The calls that are written in full, up to 50. */
  readonly spanIds?: readonly string[] | undefined;
}

/** The activities of one route and status, or of one call site, that ended in one interval. */
export interface Statistics {
  /** The interval ends at the record's time. */
  readonly intervalMs: number;
  readonly count: number;
  readonly errors: number;
  readonly overtime: number;
  readonly sumMs: number;
  readonly minMs: number;
  readonly maxMs: number;
  /** Counts by bucket. Bucket `i` holds durations above 2^(i/8) ms, up to 2^((i+1)/8) ms. */
  readonly buckets: { readonly [index: string]: number };
  /** Some of the calls were resting: they are counted, but their times are taken from a sample. */
  readonly estimated?: true | undefined;
  /** Of requests and root tasks: what was beneath them, at any depth. */
  readonly makeUp?: readonly MakeUpPart[] | undefined;
}

/**
 * One log record. Everything in it is bounded and redacted, and it refers to none of the
 * application's objects, so an exporter may keep it. A JSON line has these fields, with `v`
 * added and `time` in ISO 8601.
 */
export interface LogRecord {
  /** Milliseconds since the epoch, with a fraction. */
  readonly time: number;
  readonly level: LevelName;
  readonly service: string;
  readonly pid: number;
  readonly kind: RecordKind;
  /** The call site's name, the request's method and route, or the logger's source. */
  readonly source: string;
  /** One line without control characters. */
  readonly message: string;
  /** The kind of the activity that the record is about. Messages have none. */
  readonly activity?: ActivityKind | undefined;
  readonly requestId?: string | undefined;
  readonly traceId?: string | undefined;
  /** The activity that the record is about; for a message, the one that it was written in. */
  readonly spanId?: string | undefined;
  /** Of a request, the caller's span in another service. */
  readonly parentSpanId?: string | undefined;
  /** Depth in the call tree. A root is at 0. */
  readonly depth: number;
  /** Time since the root activity started in this process, to the microsecond. */
  readonly offsetMs?: number | undefined;
  /** On the one record that closes an activity. An overtime call that threw is a `failure`. */
  readonly outcome?: Outcome | undefined;
  /** Of a closing record, the activity's; of Resuming, the wait; of Still running, so far. */
  readonly durationMs?: number | undefined;
  /** Present when the activity is overtime. */
  readonly thresholdMs?: number | undefined;
  /** Beside `thresholdMs`, once the call site has enough history. */
  readonly usual?: Usual | undefined;
  /** Arguments by parameter name. One without a name is `arg0`, `arg1` and so on. */
  readonly args?: Values | undefined;
  /** Of a `yield` record, the value yielded. */
  readonly returnValue?: Value | undefined;
  /** The call returned a thenable that could not be waited for, so its time and outcome are not known. */
  readonly followed?: false | undefined;
  readonly error?: ErrorInfo | undefined;
  /** The template's holes, and the properties of the activities above the record. */
  readonly properties?: Values | undefined;
  /** The function's file, relative to the working directory, and line: `src/orders.ts:18`. */
  readonly location?: string | undefined;
  readonly http?: HttpInfo | undefined;
  readonly db?: DatabaseInfo | undefined;
  /** On Awaiting and Resuming; on Still running, the await that the chain is stuck on. */
  readonly awaited?: AwaitInfo | undefined;
  readonly breakdown?: Breakdown | undefined;
  /** On a slow, failed or hanging activity. */
  readonly obstacle?: Obstacle | undefined;
  /** On Still running: the open activities, outermost first. */
  readonly chain?: readonly OpenCall[] | undefined;
  /** On Folded, whose `spanId` is that of the activity in which they were made. */
  readonly fold?: FoldInfo | undefined;
  readonly stats?: Statistics | undefined;
}

/** A record while it is being made. */
export type Draft = { -readonly [Field in keyof LogRecord]: LogRecord[Field] };
