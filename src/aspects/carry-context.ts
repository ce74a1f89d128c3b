import { current, runIn } from '../activity/context.js';
import { settings } from '../activity/settings.js';
import { requestIdFrom } from '../correlation/request-id.js';
import { traceparentOf } from '../correlation/trace-context.js';
import { disguise } from './disguise.js';
import type { AnyFunction } from './settle.js';
import type { ActivityContext } from './with-activity.js';

export function injectContext(): Record<string, string> {
  const activity = current();
  if (activity === undefined || activity.trace.muted) return {};
  const { requestId, tracestate } = activity.trace;
  return {
    ...(requestId && { [settings.idHeader]: requestId }),
    ...(settings.usesTraceContext && {
      traceparent: traceparentOf(activity),
      ...(tracestate && { tracestate }),
    }),
  };
}

export function extractContext(headers: unknown): ActivityContext {
  const isCollection =
    typeof Object(headers).get === 'function' && Symbol.iterator in Object(headers);
  const entries = isCollection
    ? [...(headers as Map<unknown, unknown>)]
    : Object.entries(Object(headers) === headers ? (headers as object) : {});
  const read = (name: string): string | undefined => {
    const value: unknown = entries.find(([key]) => String(key).toLowerCase() === name)?.[1];
    // Kafka and AMQP clients hand headers over as buffers.
    return typeof value === 'string' || Buffer.isBuffer(value) ? String(value) : undefined;
  };
  // Always with an id, so that a message without headers does not join its consumer's activity.
  const requestId = requestIdFrom(read(settings.idHeader));
  if (!settings.usesTraceContext) return { requestId };
  return { requestId, traceparent: read('traceparent'), tracestate: read('tracestate') };
}

export function bindActivity<F extends AnyFunction>(fn: F): F {
  if (typeof fn !== 'function') throw new TypeError('bindActivity() takes a function.');
  const activity = current();
  function bound(this: unknown, ...args: unknown[]): unknown {
    return runIn(activity, fn, this, args);
  }
  disguise(bound, fn);
  return bound as AnyFunction as F;
}
