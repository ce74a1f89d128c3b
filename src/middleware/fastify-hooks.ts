import type { IncomingMessage, ServerResponse } from 'node:http';
import { settings } from '../activity/settings.js';
import { requestIdFrom } from '../correlation/request-id.js';
import { exchangeOf, openExchange, type Exchange } from './exchange.js';

/** The little of Fastify that we use. */
export interface FastifyLike {
  addHook(name: never, hook: never): unknown;
}

export interface FastifyRequestLike {
  readonly raw: IncomingMessage;
  readonly routeOptions?: { readonly url?: string | undefined };
}

interface FastifyReplyLike {
  readonly raw: ServerResponse;
  header(name: string, value: unknown): unknown;
}

const GENERATED_ID = Symbol('overtime-apm.requestId');

type RawRequest = Pick<IncomingMessage, 'headers'> & { [GENERATED_ID]?: string };

export function genReqId(request: RawRequest): string {
  return (request[GENERATED_ID] ??=
    exchangeOf(request as IncomingMessage)?.activity.trace.requestId ??
    requestIdFrom(request.headers[settings.idHeader]));
}

export function onRequest(
  request: FastifyRequestLike,
  reply: FastifyReplyLike,
  done: () => void,
): void {
  const raw: IncomingMessage & RawRequest = request.raw;
  const exchange = exchangeOf(raw) ?? openExchange(raw, reply.raw, raw[GENERATED_ID]);
  if (exchange === undefined) return done();
  // Fastify's own headers take Node's fast path. A hijacked reply does not send them.
  reply.header(settings.idHeader, exchange.activity.trace.requestId);
  exchange.echoIdAtWriteHead();
  adopt(exchange, request, done);
}

function adopt(exchange: Exchange, request: FastifyRequestLike, done: () => void): void {
  exchange.input.holder = request;
  exchange.route ??= request.routeOptions?.url;
  exchange.proceed(done);
}

/** For a request that its server has opened already. */
function onOpenRequest(request: FastifyRequestLike, _reply: unknown, done: () => void): void {
  const exchange = exchangeOf(request.raw);
  if (exchange === undefined) done();
  else adopt(exchange, request, done);
}

/** A hook may call `done` from a shared connection's callback, which has the wrong context. */
function preHandler(request: FastifyRequestLike, _reply: unknown, done: () => void): void {
  const exchange = exchangeOf(request.raw);
  if (exchange?.isContextLost) exchange.proceed(done);
  else done();
}

type Handler = (this: unknown, ...args: [request?: FastifyRequestLike]) => unknown;

/** Plugins read a handler's name, length and kind, and marks that the application has put on it. */
const IN_ITS_REQUEST: ProxyHandler<Handler> = {
  apply(handler, receiver, args: Parameters<Handler>) {
    const exchange = exchangeOf(args[0]?.raw);
    return exchange?.isContextLost
      ? exchange.run(handler, receiver, args)
      : Reflect.apply(handler, receiver, args);
  },
};

/** No hook is sure to be the last before the handler, so the handler itself is wrapped. */
function onRoute(route: { handler: Handler }): void {
  if (typeof route.handler === 'function') route.handler = new Proxy(route.handler, IN_ITS_REQUEST);
}

export function onError(
  request: FastifyRequestLike,
  _reply: unknown,
  error: unknown,
  done: () => void,
): void {
  exchangeOf(request.raw)?.noteError(error);
  done();
}

function addHooks(app: FastifyLike, hooks: object): void {
  for (const [name, hook] of Object.entries(hooks)) app.addHook(name as never, hook as never);
}

/** The hooks of the plugin, which opens each request. */
export function addPluginHooks(app: FastifyLike): void {
  addHooks(app, { onRequest, preHandler, onError, onRoute });
}

/** The hooks for `request.automatic`. */
export function followFastifyApp(app: FastifyLike): void {
  addHooks(app, { onRequest: onOpenRequest, preHandler, onError, onRoute });
}
