import type { Diagnostics } from './activity/diagnostics.js';
import type { ActivityHandle } from './aspects/activity-handle.js';
import type { AspectHooks } from './aspects/aspect-hooks.js';
import type { Marked } from './aspects/awaited.js';
import type { Aspect } from './aspects/define-aspect.js';
import type { LogDecorator } from './aspects/log.js';
import type { Logger } from './aspects/logger.js';
import type { ActivityContext, ActivityOptions } from './aspects/with-activity.js';
import type { LogOptions } from './aspects/wrapper.js';
import type { ErrorMiddleware, Middleware } from './middleware/express.js';
import type { RequestHandle } from './middleware/request-handle.js';
import type { Options } from './profiles/options.js';
import { runtime } from './setup/runtime.js';

export type { Diagnostics } from './activity/diagnostics.js';
export type { Exporter } from './activity/exporter.js';
export type { LevelName } from './activity/levels.js';
export type { LogRecord } from './activity/record.js';
export type { Span } from './activity/span.js';
export type { ActivityHandle, OpenActivity } from './aspects/activity-handle.js';
export type { AspectCall, AspectHooks } from './aspects/aspect-hooks.js';
export type { Aspect } from './aspects/define-aspect.js';
export type { Logger } from './aspects/logger.js';
export type { ActivityOptions } from './aspects/with-activity.js';
export type { LogOptions } from './aspects/wrapper.js';
export type { RequestHandle } from './middleware/request-handle.js';
export type { Options } from './profiles/options.js';

/** Opens an activity for each request: `app.use(middleware)`. */
export const middleware: Middleware = runtime.middleware;

/** Records the error of a request and passes it on untouched. It goes after the routes. */
export const errorMiddleware: ErrorMiddleware = runtime.errorMiddleware;

/** Times a method, an accessor, or every method of a class. */
export const log: LogDecorator = runtime.log;

/**
 * Times a function and keeps its type; given an aspect, it applies that instead. Of an object or a
 * class, it takes the methods.
 */
export const wrap: <T extends object>(target: T, how?: string | LogOptions | Aspect) => T =
  runtime.wrap;

/** Makes an aspect of your own, to apply as a decorator, with `wrap` or by an `apply` rule. */
export const defineAspect: <State = unknown>(hooks: AspectHooks<State>) => Aspect =
  runtime.defineAspect;

/** Marks an await by hand: `await awaited(db.query(sql), 'db.query')`. */
export const awaited: <T>(promise: T, label: string) => Marked<T> = runtime.awaited;

/** A logger whose messages carry the current request's ids. `levels` match its `source`. */
export const getLogger: (source: string) => Logger = runtime.getLogger;

/** Runs `fn` in an activity and sets the outcome. Outside a request it is a root with its own id. */
export const withActivity: <T>(name: string, fn: () => T, options?: ActivityOptions) => T =
  runtime.withActivity;

/** The request id of the calling async flow. */
export const requestId: () => string | undefined = runtime.requestId;

/** The innermost activity of the calling async flow. */
export const currentActivity: () => ActivityHandle | undefined = runtime.currentActivity;

/** The open request of the calling async flow, to name it or to mark it failed. */
export const currentRequest: () => RequestHandle | undefined = runtime.currentRequest;

/** Headers for a queue message, which carry the current request id and trace to its consumer. */
export const injectContext: () => Record<string, string> = runtime.injectContext;

/** Reads such headers: `withActivity('consume', handle, extractContext(message.headers))`. */
export const extractContext: (headers: object | null | undefined) => ActivityContext =
  runtime.extractContext;

/** Makes `fn` run in the activity that is current now, whoever calls it later. */
export const bindActivity: <F extends (...args: never[]) => unknown>(fn: F) => F =
  runtime.bindActivity;

/** Lays `options` over the config file, the environment and earlier calls. A mistake throws. */
export function configure(options: Options): void {
  runtime.installation.configure(options);
  runtime.weaving.watch();
}

/** Delivers what is queued. It resolves by the deadline (`flushTimeout`), and never rejects. */
export function flush(timeoutMs?: number): Promise<void> {
  return runtime.installation.flush(deadline(timeoutMs));
}

/** Flushes, then stops the exporters. Nothing more is recorded, until `configure()` is called. */
export function shutdown(timeoutMs?: number): Promise<void> {
  return runtime.installation.shutdown(deadline(timeoutMs));
}

/** How many items each exporter has exported, dropped and still holds. */
export function diagnostics(): Diagnostics {
  return runtime.installation.diagnostics();
}

/** `process.on('SIGTERM', shutdown)` passes the signal's name, which is no deadline. */
function deadline(timeoutMs: unknown): number | undefined {
  return typeof timeoutMs === 'number' && timeoutMs >= 0
    ? Math.min(timeoutMs, 2 ** 31 - 1)
    : undefined;
}
