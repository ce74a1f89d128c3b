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
