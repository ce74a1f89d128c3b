import type { IncomingMessage, ServerResponse } from 'node:http';
import { settings } from '../activity/settings.js';
import { exchangeOf, openExchange, type Exchange } from './exchange.js';
import { ExpressRoute, type ExpressRequest } from './express-route.js';
import { requestIdFrom } from '../correlation/request-id.js';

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

function open(request: IncomingMessage, response: ServerResponse): Exchange | undefined {
  const id = requestIdFrom(request.headers[settings.idHeader]);
  const exchange = openExchange(request, response, id);
  if (response.headersSent) return exchange;
  // Where ours would be the first header, it would change what `writeHead` makes of the others.
  if (response.hasHeader('x-powered-by')) response.setHeader(settings.idHeader, id);
  else exchange?.echoIdAtWriteHead();
  return exchange;
}

export const middleware: Middleware = (request: ExpressRequest, response, next) => {
  if (typeof next !== 'function') throw misuse('middleware');
  const exchange = exchangeOf(request) ?? open(request, response);
  if (exchange === undefined) return next();
  if (exchange.route === undefined && typeof request.app === 'function') {
    exchange.route = new ExpressRoute(request);
  }
  exchange.proceed(next);
};

export const errorMiddleware: ErrorMiddleware = (error, request, _response, next) => {
  if (typeof next !== 'function') throw misuse('errorMiddleware');
  exchangeOf(request)?.noteError(error);
  next(error);
};
