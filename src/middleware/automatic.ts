import { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { listen } from '../activity/channels.js';
import { bridge } from '../activity/context.js';
import { asOwnWork } from '../activity/own-work.js';
import { settings } from '../activity/settings.js';
import { exchangeOf, openEchoing } from './exchange.js';
import { followExpress, followExpressApp } from './express-router.js';
import { followFastifyApp, type FastifyLike } from './fastify-hooks.js';
import { followGraphql } from './graphql-executor.js';
import { followHapi } from './hapi.js';
import { followKoa } from './koa.js';
import { followNest, followNestIfCalling } from './nest.js';
import { expectMiddleware } from './untraced-notice.js';

type RequestEvent = [event: string, request: IncomingMessage, response: ServerResponse];
type Emit = (this: EventEmitter, ...args: RequestEvent) => boolean;

const wrapped = new WeakSet<EventEmitter>();
const inspected = new WeakSet<EventEmitter>();
let isTracing = false;
let followsFrameworks = false;

/** Whether the key is set now. No framework is touched until it has been. */
function isOn(): boolean {
  if (settings.automaticRequests && !followsFrameworks) {
    followsFrameworks = true;
    for (const follow of [followExpress, followHapi, followKoa, followNest]) asOwnWork(follow);
  }
  return settings.automaticRequests;
}

function inspect(server: EventEmitter): void {
  inspected.add(server);
  for (const listener of server.listeners('request')) followExpressApp(listener);
}

function emitTraced(server: EventEmitter, emit: Emit, args: RequestEvent): boolean {
  const [, request, response] = args;
  if (!inspected.has(server)) asOwnWork(inspect, server);
  const exchange = exchangeOf(request) ?? openEchoing(request, response);
  return exchange ? exchange.run(emit, server, args) : emit.apply(server, args);
}

/**
 * OpenTelemetry's instrumentation opens its span in `emit`, and the request can join that span only
 * from inside. So for the length of this call, one listener of ours stands in for the server's.
 */
function emitTracedInside(server: EventEmitter, emit: Emit, args: RequestEvent): boolean {
  const [event] = args;
  const { _events: events } = server as unknown as { _events: Record<string, unknown> };
  const listeners = events[event];
  if (listeners === undefined) return emit.apply(server, args);
  const standIn = (): void => {
    events[event] = listeners;
    // oxlint-disable-next-line typescript/unbound-method
    emitTraced(server, EventEmitter.prototype.emit, args);
  };
  events[event] = standIn;
  try {
    return emit.apply(server, args);
  } finally {
    if (events[event] === standIn) events[event] = listeners;
  }
}

/** Stands in for one server's `emit`, as no channel can give a context to the listeners. */
function wrap(server: EventEmitter): void {
  if (wrapped.has(server)) return;
  wrapped.add(server);
  const own = Object.hasOwn(server, 'emit') ? (Reflect.get(server, 'emit') as Emit) : undefined;
  const value: Emit = function emit(...args) {
    const original = own ?? (Reflect.getPrototypeOf(server) as { emit: Emit }).emit;
    const [event] = args;
    if (event === 'request' || event === 'checkContinue' || event === 'checkExpectation') {
      if (isOn()) return (bridge ? emitTracedInside : emitTraced)(this, original, args);
      expectMiddleware();
    }
    return original.apply(this, args);
  };
  Object.defineProperty(server, 'emit', { value, writable: true, configurable: true });
}

/** Under `request.automatic`, makes an activity of each request to any server of this thread. */
export function traceServers(): void {
  if (isTracing) return;
  isTracing = true;
  isOn();
  asOwnWork(followGraphql);
  listen<{ server: EventEmitter }>('http.server.request.start', ({ server }) => {
    if (isOn()) wrap(server);
    else expectMiddleware();
  });
  listen<{ server: EventEmitter }>('tracing:net.server.listen:asyncStart', ({ server }) => {
    // Node 20 has no channel for the requests of HTTP/2.
    if ('updateSettings' in server) wrap(server);
    if (isOn()) followNestIfCalling();
  });
  listen<{ fastify: FastifyLike }>('fastify.initialization', ({ fastify }) => {
    if (!isOn()) return;
    followFastifyApp(fastify);
    followNestIfCalling();
  });
}
