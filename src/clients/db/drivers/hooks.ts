// Two ways of wrapping a method that several drivers need.
import { runIn } from '../../../activity/context.js';
import type { Method } from '../driver.js';
import { inCallersContext, isTraced } from '../query.js';

/**
 * Wraps a `connect`. A connection outlives the request that opens it, and its handshakes, pings,
 * reconnects and messages must not run in that one's context.
 */
export function outsideRequests(driver: string): (original: Method) => Method {
  return (original) =>
    function connect(...args) {
      if (!isTraced(driver)) return original.apply(this, args);
      if (typeof args[0] === 'function') args[0] = inCallersContext(args[0] as Method);
      return runIn(undefined, original, this, args);
    };
}

/**
 * Reports how `call` ends. Nobody else may have its promise: the one that is derived from it takes
 * its place, so that a rejection which the application does not handle stays unhandled.
 */
export function following<Result>(
  call: () => unknown,
  succeeded: (result: Result) => void,
  failed: (error: unknown) => void,
): Promise<Result> {
  const rethrow = (error: unknown): never => {
    failed(error);
    throw error;
  };
  try {
    return (call() as Promise<Result>).then((result) => (succeeded(result), result), rethrow);
  } catch (error) {
    return rethrow(error);
  }
}
