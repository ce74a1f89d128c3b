import type { Activity } from './activity.js';
import type { Level } from './levels.js';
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
