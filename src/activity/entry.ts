import type { Activity } from './activity.js';
import type { Level } from './levels.js';
import { propertiesOf } from './properties.js';
import type { FoldInfo, Values } from './record.js';
import type { Wait } from './wait.js';

/** A logger's call, as it was made. */
export interface Message {
  readonly source: string;
  readonly template: unknown;
  readonly values: readonly unknown[];
}

/** The open activities, outermost first, and the await that the last one is stuck on. */
export interface Hang {
  readonly chain: readonly Activity[];
  readonly wait: Wait | undefined;
}

/** A fold as it stands. The entry's activity is its owner. */
export interface Folded {
  readonly source: string;
  readonly info: FoldInfo;
  /** The warnings that it has left out since its last record. */
  readonly newWarnings: number;
}

interface EntryOf<Kind, Detail, Subject = Activity> {
  readonly kind: Kind;
  readonly level: Level;
  /** On the monotonic clock. */
  readonly at: number;
  readonly activity: Subject;
  readonly properties: Values | undefined;
  readonly detail: Detail;
}

/** A record before it is formatted. It refers to the application's own values. */
export type Entry =
  | EntryOf<'start' | 'end', undefined>
  | EntryOf<'awaiting' | 'resuming', Wait>
  | EntryOf<'yield', unknown>
  | EntryOf<'stillRunning', Hang>
  | EntryOf<'folded', Folded>
  | EntryOf<'message', Message, Activity | undefined>;

class HeldEntry {
  readonly properties: Values | undefined;

  constructor(
    readonly kind: Entry['kind'],
    readonly level: Level,
    readonly at: number,
    readonly activity: Activity | undefined,
    readonly detail: unknown,
  ) {
    this.properties = activity && propertiesOf(activity);
  }
}

/**
 * An entry that the recorder may hold. It is no object literal: once V8 has seen those of one place
 * survive, it makes the next in the old generation, where they keep their activities alive for long.
 */
export function newEntry<Kind extends Entry['kind']>(
  kind: Kind,
  level: Level,
  at: number,
  activity: Activity | undefined,
  detail?: (Entry & { kind: Kind })['detail'],
): Entry {
  return new HeldEntry(kind, level, at, activity, detail) as Entry;
}
