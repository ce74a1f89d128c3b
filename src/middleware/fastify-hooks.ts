import type { IncomingMessage, ServerResponse } from 'node:http';
import { settings } from '../activity/settings.js';
import { exchangeOf, openExchange } from './exchange.js';
import { requestIdFrom } from '../correlation/request-id.js';

/** The little of Fastify that we use. */
export interface FastifyRequestLike {
  readonly raw: IncomingMessage;
  readonly routeOptions: { readonly url?: string | undefined };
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
  const exchange =
    exchangeOf(raw) ??
    openExchange(
      raw,
      reply.raw,
      raw[GENERATED_ID] ?? requestIdFrom(raw.headers[settings.idHeader]),
    );
  if (exchange === undefined) return done();
  // Fastify's own headers take Node's fast path. A hijacked reply does not send them.
  reply.header(settings.idHeader, exchange.activity.trace.requestId);
  exchange.echoIdAtWriteHead();
  exchange.input.holder = request;
  exchange.route ??= request.routeOptions.url;
  exchange.proceed(done);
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
