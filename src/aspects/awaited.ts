import type { Activity } from '../activity/activity.js';
import { printableName } from '../activity/call-site.js';
import { current } from '../activity/context.js';
import { beginAwait, endAwait } from '../recording/markers.js';
import { isPlainPromise } from './promises.js';
import { whenSettled } from './settle.js';

function marked(activity: Activity, value: unknown, label: string): Promise<unknown> {
  const wait = beginAwait(activity, printableName(label));
  return whenSettled(value, (rejected) => endAwait(wait, rejected));
}

/** A query builder runs when it is awaited, and must run no earlier for being marked. */
function lazily(start: () => Promise<unknown>): Promise<unknown> {
  let started: Promise<unknown> | undefined;
  return {
    then: (resolved, rejected) => (started ??= start()).then(resolved, rejected),
    catch: (rejected) => (started ??= start()).catch(rejected),
    finally: (settled) => (started ??= start()).finally(settled),
    [Symbol.toStringTag]: 'Promise',
  };
}

/** What `awaited` gives for a value: a promise of a thenable's result, and anything else as it is. */
export type Marked<T> = T extends PromiseLike<infer Result> ? Promise<Result> : T;

export function awaited<T>(value: T, label: string): Marked<T> {
  const activity = current();
  if (Object(value) !== value || !('then' in (value as object))) return value as Marked<T>;
  if (isPlainPromise(value))
    return (activity ? marked(activity, value, label) : value) as Marked<T>;
  return lazily(() =>
    activity ? marked(activity, value, label) : Promise.resolve(value),
  ) as Marked<T>;
}
