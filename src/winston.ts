import { correlationIds } from './exporters/logger-fields.js';
import { runtime } from './setup/runtime.js';

export { winstonExporter } from './exporters/winston.js';

function withIds<Info extends object>(info: Info): Info {
  const activity = runtime.currentActivity();
  if (activity === undefined || typeof info !== 'object' || 'traceId' in info) return info;
  // An object that is logged again must not keep the first ids. An error cannot be copied.
  const ids = correlationIds(activity);
  return info instanceof Error ? Object.assign(info, ids) : { ...ids, ...info };
}

/**
 * A winston format that puts the request, trace and span ids on the application's own lines. Where
 * a transport can fall behind, as `File` and `Http` do, use `correlateWinston` instead.
 */
export function winstonFormat(): { transform<Info extends object>(info: Info): Info } {
  return { transform: withIds };
}

/**
 * Adds the same ids at the moment of the call, and returns the logger. While a transport is behind,
 * winston queues lines and runs their formats later, outside the requests that wrote them.
 */
export function correlateWinston<Logger extends { write(info: never): unknown }>(
  logger: Logger,
): Logger {
  const write = logger.write as (...args: unknown[]) => unknown;
  logger.write = function (this: unknown, info: object, ...rest: unknown[]) {
    return write.call(this, withIds(info), ...rest);
  };
  return logger;
}
