import type { IncomingMessage, ServerResponse } from 'node:http';
import type { TLSSocket } from 'node:tls';
import type { Activity } from '../activity/activity.js';
import { now } from '../activity/clock.js';
import { bridge, current, runIn } from '../activity/context.js';
import { asOwnWork } from '../activity/own-work.js';
import { contain } from '../activity/notice.js';
import type { Outcome } from '../activity/record.js';
import { RequestInput } from '../activity/request-input.js';
import { settings } from '../activity/settings.js';
import { SiteCache } from '../activity/site-cache.js';
import { requestIdFrom } from '../correlation/request-id.js';
import { readTraceContext } from '../correlation/trace-context.js';
import { safeRoute } from '../format/route.js';
import { HttpDetail } from '../http/http-detail.js';
import { methodInName } from '../http/spellings.js';
import { begin, newRoot } from '../recording/begin.js';
import { end } from '../recording/end.js';
import { exemptStream } from '../recording/streams.js';
import { leastThresholdOf } from '../recording/usual/threshold.js';
import { watch } from '../recording/watchdog.js';
import { releaseInput } from '../secrets/ended-request.js';
import { withIdHeader } from './echo-id.js';
import { isEventStream, isPrematureClose } from './event-stream.js';
import { askFrameworkForClient, isForwarded } from './forwarded.js';
import { GraphqlText, isGraphqlEndpoint, readGraphqlText } from './graphql-text.js';
import { Upgrade } from './upgrade.js';

const EXCHANGE = Symbol('overtime-apm.exchange');
const SCHEME_AND_HOST = /^[a-z][a-z\d+.-]*:\/\/[^/?#]*/i;

type EmitArguments = [event: string | symbol, ...args: unknown[]];
type Emit = (...args: EmitArguments) => boolean;
type WriteHead = (...args: unknown[]) => ServerResponse;
type Request = IncomingMessage & { [EXCHANGE]?: Exchange; originalUrl?: string; upgrade?: boolean };
type Response = ServerResponse & { [EXCHANGE]?: Exchange };

/** Knows the template of the route that a framework chose. */
export interface RouteSource {
  template(): string | undefined;
}

const sites = new SiteCache((method, route) => ({
  kind: 'request',
  name: route === undefined ? method! : `${method} ${route}`,
}));

const namedSites = new SiteCache((_route, name) => ({ kind: 'request', name: name! }));

/** Whether this thread has traced any request. */
export let hasOpenedExchange = false;

/** The request's path and query, also where a mount has cut `url` or a proxy's form was sent. */
function targetOf({ originalUrl, url = '/' }: Request): string {
  const target = typeof originalUrl === 'string' ? originalUrl : url;
  return target.startsWith('/') ? target : target.replace(SCHEME_AND_HOST, '') || '/';
}

function describe(request: Request): HttpDetail {
  const { headers, socket } = request;
  const http = new HttpDetail(false, request.method ?? 'GET', targetOf(request));
  if ((socket as TLSSocket | undefined)?.encrypted) http.scheme = 'https';
  http.host = headers.host ?? (headers[':authority'] as string | undefined);
  http.userAgent = headers['user-agent'];
  http.clientAddress = socket?.remoteAddress;
  http.protocolVersion = request.httpVersionMajor === 2 ? '2' : request.httpVersion;
  return http;
}

/**
 * One request with its response, for every framework. It stands in for `emit` on both, which shows
 * it the end without adding a listener, and gives the application's listeners the request's context.
 */
export class Exchange {
  readonly activity: Activity;
  readonly input: RequestInput;
  route: RouteSource | string | undefined = undefined;
  /** The name that the application gave. */
  givenName: string | undefined = undefined;
  /** The GraphQL operation, which follows the route in the name. */
  operation: string | undefined = undefined;
  readonly graphqlText: GraphqlText | undefined;
  readonly requestEmit: Emit;
  readonly responseEmit: Emit;
  responseWriteHead: WriteHead | undefined = undefined;
  private readonly http: HttpDetail;
  private readonly upgrade: Upgrade | undefined;
  /** An error came while the client was still there, so it is not the result of its leaving. */
  private hasOwnFault = false;
  private streams: boolean | undefined = undefined;

  constructor(
    readonly request: Request,
    readonly response: Response,
    requestId: string,
  ) {
    const http = (this.http = describe(request));
    const { traceparent, tracestate } = request.headers;
    const policy = settings.requestPolicy(http.method, http.url);
    const site = sites.get(methodInName(http.method), undefined);
    const caller = settings.usesTraceContext
      ? readTraceContext(traceparent, tracestate)
      : undefined;
    const activity = newRoot(site, requestId, caller, true);
    activity.profile = policy.profile;
    activity.detail = http;
    activity.trace.floor = policy.level;
    activity.trace.muted = policy.ignore;
    activity.trace.response = response;
    activity.trace.input = this.input = new RequestInput(
      http,
      request.headers,
      request.rawHeaders ?? [],
      request,
    );
    this.activity = activity;
    http.exchange = this;
    hasOpenedExchange = true;

    this.requestEmit = request.emit as Emit;
    this.responseEmit = response.emit as Emit;
    request[EXCHANGE] = response[EXCHANGE] = this;
    request.emit = emitOnRequest;
    response.emit = emitOnResponse;

    this.upgrade = request.upgrade ? this.followUpgrade() : undefined;
    const isGraphql = !policy.ignore && isGraphqlEndpoint(http.url);
    this.graphqlText = isGraphql ? new GraphqlText(response) : undefined;

    if (!policy.ignore) watch(activity);
    begin(activity);
  }

  /** Sends the id with the response's head, however that comes to be written. */
  echoIdAtWriteHead(): void {
    if (this.responseWriteHead !== undefined) return;
    const { response } = this;
    this.responseWriteHead = Object.hasOwn(response, 'writeHead')
      ? (response.writeHead as WriteHead)
      : inheritedWriteHead;
    response.writeHead = writeHeadWithId;
  }

  /**
   * Whether the calling code has no context or a stranger's, as in the callback of a shared
   * connection. A root that the application has opened since the request began is meant to be there.
   */
  get isContextLost(): boolean {
    const trace = current()?.trace;
    if (trace === this.activity.trace) return false;
    if (trace?.requestId === undefined || trace.input !== undefined) return true;
    return trace.closed || trace.start < this.activity.start;
  }

  get isStream(): boolean {
    if (!this.response.headersSent) return false;
    if (this.streams === undefined && (this.streams = isEventStream(this.response))) {
      this.graphqlText?.stop();
    }
    return this.streams;
  }

  get isMarkedFailed(): boolean {
    return this.http.isMarkedFailed;
  }

  run<T>(fn: (...args: never[]) => T, receiver: unknown, args: ArrayLike<unknown>): T {
    return runIn(this.activity, fn, receiver, args);
  }

  /** Calls the framework's `next` in the request's context. */
  proceed<T>(next: () => T): T {
    try {
      return runIn(this.activity, next, undefined, NO_ARGUMENTS);
    } finally {
      // The client left while an earlier middleware was waiting, so no event is to come.
      if (this.response.closed) this.close(!this.response.writableFinished);
    }
  }

  noteError(error: unknown): void {
    const { outcome, threw, result } = this.activity;
    if (outcome !== undefined || (threw && result === error)) return;
    this.activity.result = error;
    this.activity.threw = true;
    this.hasOwnFault = this.request.socket?.destroyed !== true;
  }

  /** The application has got over the error, so it is not the cause of what follows. */
  forgetError(): void {
    if (this.activity.outcome !== undefined || this.isMarkedFailed) return;
    this.activity.result = undefined;
    this.activity.threw = this.hasOwnFault = false;
    this.input.holder = this.request;
  }

  markFailed(error: unknown): void {
    if (this.activity.outcome !== undefined) return;
    this.http.isMarkedFailed = true;
    if (error !== undefined) this.noteError(error);
  }

  nameActivity(): void {
    const { http, route } = this;
    const template = typeof route === 'object' ? route.template() : route;
    http.route = template && safeRoute(template);
    const site = sites.get(methodInName(http.method), http.route);
    http.name = this.givenName ?? (this.operation && `${site.name} ${this.operation}`);
    this.activity.site = http.name === undefined ? site : namedSites.get(http.route, http.name);
  }

  close(isCutShort: boolean): void {
    const { activity, http, response } = this;
    if (activity.outcome !== undefined) return;
    // Writing to a client that has gone sets the header without sending it.
    http.status = !isCutShort || response.headersSent ? response.statusCode : undefined;
    http.exchange = undefined;
    if (isForwarded(this.input)) asOwnWork(askFrameworkForClient, this);
    if (this.graphqlText !== undefined) asOwnWork(readGraphqlText, this);
    // Only these endings would be taken amiss, so no other request has its headers read.
    const isLong = now() - activity.start > leastThresholdOf(activity);
    const isStream = (isCutShort || isLong) && asOwnWork(exemptIfStream, this) === true;
    try {
      this.nameActivity();
    } catch (fault) {
      contain(fault);
    }
    if (http.isMarkedFailed) end(activity, 'failure');
    else if (isCutShort) end(activity, this.outcomeWhenCutShort(isStream));
    else end(activity, response.statusCode >= 500 ? 'failure' : 'success');
    releaseInput(this.input);
  }

  private outcomeWhenCutShort(isStream: boolean): Outcome {
    if (this.upgrade?.isHandedOver) return 'success';
    // When the connection goes, Node itself gives an error to responses that wait their turn.
    const errored = this.response.socket === null ? undefined : this.response.errored;
    if (errored && !this.activity.threw) this.noteError(errored);
    const isBroken = errored && !(isStream && isPrematureClose(errored) && !this.hasOwnFault);
    if (isBroken || this.hasOwnFault) return 'failure';
    if (!isStream) return 'aborted';
    // Closing is how a client ends a stream, and an error that came of it is no news.
    this.activity.threw = false;
    this.activity.result = undefined;
    return 'success';
  }

  private followUpgrade(): Upgrade {
    return new Upgrade(this.request, this.response, () => this.close(true));
  }

  emit(emit: Emit, emitter: Request | Response, args: EmitArguments): boolean {
    const needsContext =
      current()?.trace !== this.activity.trace && emitter.listenerCount(args[0]) > 0;
    return needsContext ? runIn(this.activity, emit, emitter, args) : emit.apply(emitter, args);
  }
}

const NO_ARGUMENTS: readonly unknown[] = [];

function exemptIfStream(exchange: Exchange): boolean {
  if (exchange.isStream) exemptStream(exchange.activity);
  return exchange.isStream;
}

/** Looked up at the call, since Express gives the response another prototype. */
function inheritedWriteHead(this: Response, ...args: unknown[]): ServerResponse {
  return (Reflect.getPrototypeOf(this) as { writeHead: WriteHead }).writeHead.apply(this, args);
}

function writeHeadWithId(this: Response, ...args: unknown[]): ServerResponse {
  const { responseWriteHead, activity } = this[EXCHANGE]!;
  const id = activity.trace.requestId!;
  return responseWriteHead!.apply(this, withIdHeader(this, args, settings.idHeader, id));
}

function emitOnRequest(this: Request, ...args: EmitArguments): boolean {
  const exchange = this[EXCHANGE]!;
  if (args[0] === 'data' && !exchange.activity.trace.muted) exchange.input.noteChunk(args[1]);
  try {
    return exchange.emit(exchange.requestEmit, this, args);
  } finally {
    // A pipelined response that never had its turn at the socket has no event of its own.
    if (args[0] === 'close' && exchange.response.socket === null && this.socket?.destroyed) {
      exchange.close(true);
    }
  }
}

function emitOnResponse(this: Response, ...args: EmitArguments): boolean {
  const exchange = this[EXCHANGE]!;
  const event = args[0];
  if (event !== 'finish' && event !== 'close')
    return exchange.emit(exchange.responseEmit, this, args);
  // HTTP/2 emits `finish` for a cancelled stream too, and HTTP/1 for a write that failed. Only the
  // first is told by `writableEnded`: on a stand-in socket, `finish` comes before `end()` sets it.
  const isCancelled = exchange.request.httpVersionMajor === 2 && !this.writableEnded;
  const aborted = event === 'close' || isCancelled || this.socket?.errored != null;
  // Another tracer ends its span in a listener, and must hear of the route and the abort first.
  if (event === 'close' && bridge !== undefined) exchange.close(true);
  try {
    return exchange.emit(exchange.responseEmit, this, args);
  } finally {
    exchange.close(aborted);
  }
}

/** The exchange of a request that has been through the middleware. */
export function exchangeOf(request: IncomingMessage | undefined): Exchange | undefined {
  return (request as Request | undefined)?.[EXCHANGE];
}

/** The exchange of the calling async flow, while its request is open. */
export function currentExchange(): Exchange | undefined {
  const http = current()?.trace.input?.target as HttpDetail | undefined;
  return http?.exchange as Exchange | undefined;
}

/** Opens the request's activity. A fault leaves the request untraced, and otherwise as it was. */
export function openExchange(
  request: IncomingMessage,
  response: ServerResponse,
  requestId?: string,
): Exchange | undefined {
  try {
    const id = requestId ?? requestIdFrom(request.headers[settings.idHeader]);
    return new Exchange(request, response, id);
  } catch (fault) {
    contain(fault);
    return undefined;
  }
}

/** The same, and the response will carry the id. */
export function openEchoing(
  request: IncomingMessage,
  response: ServerResponse,
): Exchange | undefined {
  const exchange = openExchange(request, response);
  exchange?.echoIdAtWriteHead();
  return exchange;
}
