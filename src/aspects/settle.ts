import type { Activity } from '../activity/activity.js';
import { asOwnWork } from '../activity/own-work.js';
import { fail, succeed } from '../recording/end.js';
import { pause } from '../recording/running.js';
import { watch } from '../recording/watchdog.js';
import { follow, takeOver } from './follow-promise.js';
import { chain, isNativePromise, isPlainPromise, promiseOf } from './promises.js';

export type AnyFunction = (...args: never[]) => unknown;

function endCall(call: Activity, rejected: boolean, outcome: unknown): void {
  if (rejected) fail(call, outcome);
  else succeed(call, outcome);
}

function endCalls(calls: readonly Activity[], rejected: boolean, outcome: unknown): void {
  for (const call of calls) endCall(call, rejected, outcome);
}

/**
 * What to await or return in place of `value`, to learn when it settles. It treats `value` as
 * `await` does, and so marks it as handled: only the result can still be an unhandled rejection.
 */
export function whenSettled(
  value: unknown,
  settled: (rejected: boolean, outcome: unknown) => void,
): Promise<unknown> {
  const promise = promiseOf(value);
  const calls = takeOver(promise);
  return chain(
    promise,
    (result) => {
      if (calls !== undefined) asOwnWork(endCalls, calls, false, result);
      settled(false, result);
      return result;
    },
    (thrown) => {
      if (calls !== undefined) asOwnWork(endCalls, calls, true, thrown);
      settled(true, thrown);
      throw thrown;
    },
  );
}

export function suspend(activity: Activity): void {
  pause(activity);
  watch(activity);
}

/** Ends `activity` when `promise` settles. The caller must return the result in its place. */
export function endWith(activity: Activity, promise: unknown): Promise<unknown> {
  asOwnWork(suspend, activity);
  return whenSettled(promise, (rejected, outcome) => endCall(activity, rejected, outcome));
}

/** Ends a call that was marked by hand by what it returned, and gives what the caller gets. */
export function settle(activity: Activity, result: unknown): unknown {
  if (typeof result === 'object' && asOwnWork(isPlainPromise, result)) {
    return endWith(activity, result);
  }
  return endUntouched(activity, result);
}

/** Ends a call by what it returned, which the caller gets as it is. */
export function endUntouched(activity: Activity, result: unknown): unknown {
  asOwnWork(endOrFollow, activity, result);
  return result;
}

function endOrFollow(activity: Activity, result: unknown): void {
  if (!isNativePromise(result)) return succeed(activity, result);
  pause(activity);
  follow(activity, result);
}
