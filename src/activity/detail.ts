import type { Activity } from './activity.js';
import type { ActivityKind, Draft, Obstacle } from './record.js';
import type { AttributeSink } from './span.js';

/** What one series of statistics counts. */
export interface SeriesKey {
  readonly kind: ActivityKind;
  readonly name: string;
  /** Where the function is, which tells two of one name apart. `location` has both as one text. */
  readonly file?: string | undefined;
  readonly line?: number | undefined;
  readonly location?: string | undefined;
  readonly detail?: SeriesDetail | undefined;
}

/** What tells the series of one call site apart. It is kept for the life of the process. */
export interface SeriesDetail {
  readonly id: string;
  /** Adds its fields to a `stats` record, and returns what the message says of them. */
  describe(record: Draft): string;
  /** The attributes of a metric's point. That of its failures adds their `error.type`. */
  attributes(): Record<string, string | number | undefined>;
}

/**
 * What a request or a call to another system has, beyond what every activity has. Recording and
 * the exporters know it only by this, so a new kind of call is one new class.
 */
export interface Detail {
  /** All of its time is a wait for the other system, which a breakdown would call "self". */
  readonly isRemote: boolean;
  /** The answer has begun, so if its request is over, nobody waits for the rest. */
  readonly isAnswered: boolean;
  /** When an answer came that nobody has begun to read. Nobody has waited for the call since. */
  readonly unreadSince?: number | undefined;
  /** A request whose response is a stream of events, which is meant to stay open. */
  readonly isStream?: boolean;
  /** The `error.type` of a failure. Of a request or an HTTP call, a thrown error goes first. */
  readonly errorType: string | undefined;
  /** The span's name, where the conventions ask for another than the call site's. */
  readonly spanName: string | undefined;
  /** Of a query. Its text has no values in it, and is the same for all at one call site. */
  readonly statement?: { readonly text: string | undefined };

  /** Brings the activity's name up to date, while that can still change. */
  rename(): void;
  /** Adds its fields to a record, and returns what the message says of them. */
  describe(record: Draft, isRoutine: boolean, activity: Activity): string;
  /** Who stands or stood in the activity's way, where that is known. */
  obstacle?(activity: Activity): Obstacle | undefined;

  /** The span attributes that are the same for all that `isAlike` at one call site. */
  steadyAttributes(sink: AttributeSink): void;
  isAlike(other: this): boolean;
  varyingAttributes(sink: AttributeSink, activity: Activity): void;

  series(): SeriesDetail | undefined;
  isOfSeries(series: SeriesDetail): boolean;
}
