// A resting call that throws is recorded then, so that a failure is always named with its input.
import { types } from 'node:util';
import type { Rest } from '../recording/rest/rest.js';

const { getOwnPropertyDescriptor } = Object;
const { isNativeError } = types;

let lastThrown: unknown;
/** The functions that it has come out of, with the number of calls that each had had by then. */
const passedThrough = new Map<Rest, number>();

/** There is no room to record this error where it is thrown. */
export function isStackOverflow(thrown: unknown): boolean {
  const message: unknown =
    isNativeError(thrown) && getOwnPropertyDescriptor(thrown, 'message')?.value;
  return message === 'Maximum call stack size exceeded';
}

/**
 * False for an error that comes up through a recursion, which is recorded at its innermost call.
 * After a new call, the same object is a new failure.
 */
export function isFirstToFail(rest: Rest, thrown: unknown): boolean {
  if (thrown !== lastThrown) passedThrough.clear();
  lastThrown = thrown;
  if (passedThrough.get(rest) === rest.calls) return false;
  passedThrough.set(rest, rest.calls);
  return true;
}
