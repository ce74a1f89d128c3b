import type { Activity } from './activity.js';
import type { Level } from './levels.js';
import type { Values } from './record.js';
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
  | EntryOf<'message', Message, Activity | undefined>;
