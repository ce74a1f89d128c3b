import type { ActivityKind, LogRecord } from '../../activity/record.js';
import { clip } from './clip.js';

/** The SDK cuts a statement at this length too, so no two that it tells apart become one. */
export const MAX_STATEMENT_LENGTH = 2000;
/** Takes in whatever comes after a limit is reached. */
export const OTHER = '(other)';

const ACTIVITIES: readonly string[] = ['request', 'call', 'client', 'query', 'task'];
const POOL_WAITS: readonly string[] = ['waiting for a connection', 'opening a connection'];

/** What the activities that are counted together have in common. */
export interface Subject {
  readonly activity: ActivityKind;
  readonly name: string;
  /** Of queries only. */
  readonly system?: string | undefined;
  readonly statement?: string | undefined;
  /** Of a call site, where its `stats` records say. */
  readonly location?: string | undefined;
}

/** Picks the activities of one name, and of one statement or file if that is given. */
export interface Focus {
  readonly name: string;
  readonly activity?: string | undefined;
  readonly statement?: string | undefined;
  readonly file?: string | undefined;
}

export function subjectOf(record: LogRecord, activity: ActivityKind): Subject {
  const { source, db, stats, location } = record;
  const name = clip(source);
  if (activity === 'query') {
    const statement = clip(db?.statement, MAX_STATEMENT_LENGTH);
    return { activity, name, system: clip(db?.system), statement };
  }
  const known = ACTIVITIES.includes(activity) ? activity : 'call';
  return { activity: known, name, location: stats && clip(location) };
}

export function keyOf({ activity, name, system, statement, location }: Subject): string {
  if (activity === 'query') return JSON.stringify([name, system, statement]);
  return location === undefined ? activity + name : `${activity}${name}\n${fileOf(location)}`;
}

/** A call site is known by its file, since its line moves from one release to the next. */
export function fileOf(location: string | undefined): string | undefined {
  return location?.replace(/:\d+$/, '');
}

export function isPoolWait(activity: string, name: string): boolean {
  return activity === 'task' && POOL_WAITS.includes(name);
}

export function focusOn({ activity, name, statement, location }: Subject): Focus {
  return { activity, name, statement, file: fileOf(location) };
}

/** A subject that does not say where it is may be in any file. */
export function isInFocus(focus: Focus, subject: Subject): boolean {
  const { name, activity, statement, file } = focus;
  return (
    subject.name === name &&
    (!activity || subject.activity === activity) &&
    (!statement || subject.statement === statement) &&
    (!file || !subject.location || fileOf(subject.location) === file)
  );
}

/** The subject of a logged activity, with the file that `subjectOf` leaves out. */
export function locatedSubjectOf(record: LogRecord, activity: ActivityKind): Subject {
  return { ...subjectOf(record, activity), location: clip(record.location) };
}
