// Only a handler is given a promise's outcome, and adding one would hide an unhandled rejection.
// `util.inspect` is the one public way to look without touching.
import { inspect, type InspectOptions } from 'node:util';

const STATE = /^Promise \{\s*(?:<(pending|rejected)>)?/;
/** An error's name and message, and then its frames. `inspect` indents them by two spaces. */
const REASON = /^[^{]*\{\s*<rejected> (\w+)(?: \[[^\]\n]*\])?(?:: ([^]*?))?((?:\n {6}at .*)+)/;

const QUIET: InspectOptions = {
  breakLength: Infinity,
  colors: false,
  compact: 3,
  customInspect: false,
  getters: false,
  maxArrayLength: 0,
  maxStringLength: 0,
  showHidden: false,
  showProxy: true,
};

type State = 'pending' | 'fulfilled' | 'rejected' | 'unknown';

/** Looking lists the keys of the promise's value, which a cached promise should pay for once. */
const settledStates = new WeakMap<object, State>();

function printed(promise: Promise<unknown>, depth: number): string {
  try {
    return inspect(promise, { ...QUIET, depth });
  } catch {
    // The value has a `Symbol.toStringTag` that throws.
    return '';
  }
}

/** It is `unknown` where `inspect` does not see a promise in it, as with frozen intrinsics. */
export function stateOf(promise: Promise<unknown>): State {
  const known = settledStates.get(promise);
  if (known !== undefined) return known;
  const match = STATE.exec(printed(promise, 0));
  const state = match === null ? 'unknown' : ((match[1] ?? 'fulfilled') as State);
  if (state !== 'pending') settledStates.set(promise, state);
  return state;
}

/** A stand-in for the error of a rejected promise, if its reason is an error with a stack. */
export function errorOf(promise: Promise<unknown>): Error | undefined {
  const [, name, message = '', frames] = REASON.exec(printed(promise, 1)) ?? [];
  if (frames === undefined) return undefined;
  return Object.assign(Object.create(Error.prototype) as Error, {
    name,
    message: message.replaceAll('\n  ', '\n'),
    stack: frames.replaceAll('\n  ', '\n').replace(/(?: \{|,)$/, ''),
  });
}
