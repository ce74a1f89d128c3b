import type { IncomingMessage } from 'node:http';
import { types } from 'node:util';
import { whenLoaded } from '../activity/loaded-modules.js';
import { patch } from '../activity/patch.js';
import { exchangeOf, type Exchange } from './exchange.js';
import { FRAMEWORK_FILES } from './framework-files.js';

/** The little of Koa's context that we use. `@koa/router` adds the route. */
interface Context {
  readonly req?: IncomingMessage;
  readonly request: object;
  readonly _matchedRoute?: string | RegExp;
  onerror(error: unknown): unknown;
}

type CreateContext = (this: unknown, ...args: unknown[]) => Context;
type OnError = (this: Context, error: unknown) => unknown;
type Middleware = (context: Context, next: unknown) => unknown;
type Compose = (stack: Middleware[]) => unknown;

/** `koa-compose` also serves programs whose context is anything at all. */
function exchangeIn(context: Context | undefined): Exchange | undefined {
  return exchangeOf(context?.req);
}

function aroundCreateContext(original: CreateContext): CreateContext {
  return function createContext(...args) {
    const context = original.apply(this, args);
    const exchange = exchangeIn(context);
    if (exchange === undefined) return context;
    exchange.route ??= { template: () => context._matchedRoute?.toString() };
    exchange.input.holder = context.request;
    return context;
  };
}

function aroundOnError(original: OnError): OnError {
  return function onerror(error) {
    if (error != null) exchangeIn(this)?.noteError(error);
    return original.call(this, error);
  };
}

/** Gives a middleware its request's context, and sees its error before an outer one catches it. */
function followed(middleware: Middleware): Middleware {
  // Another function's promise may have a handler already, which one derived from it would lack.
  const hasFreshPromise = types.isAsyncFunction(middleware);
  return (context, next) => {
    const exchange = exchangeIn(context);
    if (exchange === undefined) return middleware(context, next);
    const rethrow = (error: unknown): never => {
      exchange.noteError(error);
      throw error;
    };
    try {
      const result = exchange.isContextLost
        ? exchange.run(middleware, undefined, [context, next])
        : middleware(context, next);
      return hasFreshPromise && types.isPromise(result) ? result.then(undefined, rethrow) : result;
    } catch (error) {
      return rethrow(error);
    }
  };
}

/** The stack is read as it is used, since Koa lets middleware be added after `listen()`. */
const FOLLOWED_STACK: ProxyHandler<Middleware[]> = {
  get(stack, key) {
    const value: unknown = Reflect.get(stack, key);
    const isMiddleware = typeof value === 'function' && Object.hasOwn(stack, key);
    return isMiddleware ? followed(value as Middleware) : value;
  },
};

export function followKoa(): void {
  whenLoaded<{ prototype: object }>(FRAMEWORK_FILES.koa, ({ exports }) =>
    patch(exports.prototype, 'createContext', aroundCreateContext),
  );
  whenLoaded(FRAMEWORK_FILES.koaContext, ({ exports }) => patch(exports, 'onerror', aroundOnError));
  whenLoaded(FRAMEWORK_FILES.koaCompose, (module) =>
    patch<Compose>(
      module,
      'exports',
      (compose) => (stack) =>
        compose(Array.isArray(stack) ? new Proxy(stack, FOLLOWED_STACK) : stack),
    ),
  );
}
