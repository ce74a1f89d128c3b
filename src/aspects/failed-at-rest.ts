// A resting call that throws is recorded then, so that a failure is always named with its input.
import { types } from 'node:util';
import type { Rest } from '../recording/rest/rest.js';

const { getOwnPropertyDescriptor } = Object;
const { isNativeError } = types;

let lastThrown: unknown;
let passedThrough: Rest[] = [];

/** There is no room to record this error where it is thrown. */
export function isStackOverflow(thrown: unknown): boolean {
  const message: unknown =
    isNativeError(thrown) && getOwnPropertyDescriptor(thrown, 'message')?.value;
  return message === 'Maximum call stack size exceeded';
}

/** False for an error that comes up through a recursion, which is recorded at its innermost call. */
export function isFirstToFail(rest: Rest, thrown: unknown): boolean {
  if (thrown !== lastThrown || typeof thrown !== 'object') passedThrough = [];
  lastThrown = thrown;
  if (passedThrough.includes(rest)) return false;
  passedThrough.push(rest);
  return true;
}
