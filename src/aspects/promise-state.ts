// Only a handler is given a promise's outcome, and adding one would hide an unhandled rejection.
// `util.inspect` is the one public way to look without touching.
import { inspect, type InspectOptions } from 'node:util';

const STATE = /^[^{]*\{\s*<(pending|rejected)>/;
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

export function stateOf(promise: Promise<unknown>): 'pending' | 'fulfilled' | 'rejected' {
  const state = STATE.exec(inspect(promise, { ...QUIET, depth: 0 }))?.[1];
  return (state ?? 'fulfilled') as ReturnType<typeof stateOf>;
}

/** A stand-in for the error of a rejected promise, if its reason is an error with a stack. */
export function errorOf(promise: Promise<unknown>): Error | undefined {
  const [, name, message = '', frames] =
    REASON.exec(inspect(promise, { ...QUIET, depth: 1 })) ?? [];
  if (frames === undefined) return undefined;
  return Object.assign(Object.create(Error.prototype) as Error, {
    name,
    message: message.replaceAll('\n  ', '\n'),
    stack: frames.replaceAll('\n  ', '\n').replace(/(?: \{|,)$/, ''),
  });
}
