import { types } from 'node:util';
import type { Activity } from '../activity/activity.js';
import { fail, succeed } from '../recording/end.js';
import { watch } from '../recording/watchdog.js';

export type AnyFunction = (...args: never[]) => unknown;

/**
 * Whether `value` is a native promise with nothing added, so that one derived from it can take
 * its place. The test holds across realms: under Jest, Node's promises are not of `Promise`.
 */
export function isPlainPromise(value: unknown): value is Promise<unknown> {
  if (typeof value !== 'object' || value === null || !types.isPromise(value)) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  const isBaseClass =
    prototype === Promise.prototype ||
    (prototype !== null &&
      Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value === 'Promise');
  return isBaseClass && Object.getOwnPropertyNames(value).length === 0;
}

/**
 * Ends `activity` when `promise` settles. The caller must return the result in its place: observing
 * a promise marks it as handled, and only the derived one can still be an unhandled rejection.
 */
function endWith(activity: Activity, promise: Promise<unknown>): Promise<unknown> {
  watch(activity);
  return promise.then(
    (value) => {
      succeed(activity, value);
      return value;
    },
    (thrown: unknown) => {
      fail(activity, thrown);
      throw thrown;
    },
  );
}

/**
 * Ends `activity` by what its function returned, and gives what the caller gets. `isAsync` says
 * that the function is a native async one, which saves a check.
 */
export function settle(activity: Activity, result: unknown, isAsync: boolean): unknown {
  if (isAsync || isPlainPromise(result)) return endWith(activity, result as Promise<unknown>);
  succeed(activity, result);
  return result;
}
