import type { IncomingMessage, ServerResponse } from 'node:http';
import { settings } from '../activity/settings.js';
import { exchangeOf, openExchange, type Exchange } from './exchange.js';
import type { ExpressRequest } from './express-route.js';
import { expressRouteOf, followExpressApp } from './express-router.js';

/** Middleware for Express, Connect, `@fastify/middie` and `node:http`. */
export type Middleware = (
  request: IncomingMessage,
  response: ServerResponse,
  next: () => void,
) => void;

/** Error middleware for Express and Connect. */
export type ErrorMiddleware = (
  error: unknown,
  request: IncomingMessage,
  response: ServerResponse,
  next: (error: unknown) => void,
) => void;

function misuse(name: string): TypeError {
  return new TypeError(
    `Write app.use(${name}), without calling it. Options go in postsharp.config.json or ` +
      'configure(). On node:http, write middleware(req, res, () => handle(req, res)).',
  );
}

function echoId(exchange: Exchange, response: ServerResponse): void {
  if (response.headersSent) return;
  // Where ours would be the first header, it would change what `writeHead` makes of the others.
  if (!response.hasHeader('x-powered-by')) exchange.echoIdAtWriteHead();
  else response.setHeader(settings.idHeader, exchange.activity.trace.requestId!);
}

export const middleware: Middleware = (request: ExpressRequest, response, next) => {
  if (typeof next !== 'function') throw misuse('middleware');
  const opened = exchangeOf(request);
  const exchange = opened ?? openExchange(request, response);
  if (exchange === undefined) return next();
  if (opened === undefined || !response.hasHeader(settings.idHeader)) echoId(exchange, response);
  if (expressRouteOf(exchange)) followExpressApp(request.app!, exchange);
  exchange.proceed(next);
};

export const errorMiddleware: ErrorMiddleware = (error, request, _response, next) => {
  if (typeof next !== 'function') throw misuse('errorMiddleware');
  exchangeOf(request)?.noteError(error);
  next(error);
};
