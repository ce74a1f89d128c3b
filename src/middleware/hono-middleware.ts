import type { IncomingMessage, ServerResponse } from 'node:http';
import { exchangeOf, openEchoing, type Exchange } from './exchange.js';

/** The little of Hono's context that we use. */
export interface HonoContextLike {
  readonly env: unknown;
  readonly error: Error | undefined;
  readonly req: {
    readonly routeIndex: number;
    readonly matchedRoutes: readonly { readonly method: string; readonly path: string }[];
    param(): unknown;
  };
}

/** What `@hono/node-server` puts in `env`. */
interface NodeBindings {
  readonly incoming?: IncomingMessage;
  readonly outgoing?: ServerResponse;
}

/** Hono moves `routeIndex` from handler to handler, and the parameters go with it. */
function templateOf({ req }: HonoContextLike, { input }: Exchange): string | undefined {
  const route = req.matchedRoutes[req.routeIndex];
  if (route === undefined || (route.method === 'ALL' && route.path === '/*')) return undefined;
  input.holder = { params: req.param() };
  return route.path;
}

export async function honoMiddleware(
  context: HonoContextLike,
  next: () => Promise<void>,
): Promise<void> {
  const { incoming, outgoing } = (context.env ?? {}) as NodeBindings;
  const exchange =
    incoming && outgoing && (exchangeOf(incoming) ?? openEchoing(incoming, outgoing));
  if (!exchange) return next();
  exchange.route ??= { template: () => templateOf(context, exchange) };
  try {
    await exchange.proceed(next);
  } catch (thrown) {
    // Hono handles only what is an `Error`.
    exchange.noteError(thrown);
    throw thrown;
  }
  if (context.error !== undefined) exchange.noteError(context.error);
}
