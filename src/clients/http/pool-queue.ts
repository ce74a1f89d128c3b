import type { Activity } from '../../activity/activity.js';

/** Enough to reach from our subscriber, through undici's dispatchers, to the pool. */
const MAX_FRAMES = 10;

const earlierCallers = new WeakSet<Activity>();

function callingFunctions(): (string | null)[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  try {
    // The frames themselves: as text they cost several times more, above all with source maps.
    Reflect.set(Error, 'prepareStackTrace', (_: Error, frames: NodeJS.CallSite[]) => frames);
    Reflect.set(Error, 'stackTraceLimit', MAX_FRAMES);
    const holder: { stack?: unknown } = {};
    Error.captureStackTrace(holder, comesFromPoolQueue);
    const { stack } = holder;
    return Array.isArray(stack) ? stack.map((frame) => frame.getFunctionName()) : [];
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

/**
 * Whether the request that undici is announcing waited in a full pool, and so is not `caller`'s.
 * Undici 6 and 7 resume such a request in the context of whoever opened the connection. No channel
 * tells of that, and a call without an id is better than one with another request's.
 */
export function comesFromPoolQueue(caller: Activity): boolean {
  // An activity's first call, the usual case, cannot come by a connection that it opened.
  if (!earlierCallers.has(caller)) {
    earlierCallers.add(caller);
    return false;
  }
  // Later versions restore the request's own context.
  const nearest = callingFunctions().find((name) =>
    /^(?:\[?onDrain\]?|runInAsyncScope)$/.test(name ?? ''),
  );
  return nearest !== undefined && nearest !== 'runInAsyncScope';
}
