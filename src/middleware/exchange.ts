import type { IncomingMessage, ServerResponse } from 'node:http';
import type { TLSSocket } from 'node:tls';
import type { Activity } from '../activity/activity.js';
import { bridge, current, runIn } from '../activity/context.js';
import { contain } from '../activity/notice.js';
import type { Outcome } from '../activity/record.js';
import { RequestInput } from '../activity/request-input.js';
import { settings } from '../activity/settings.js';
import { SiteCache } from '../activity/site-cache.js';
import { HttpDetail } from '../http/http-detail.js';
import { methodInName } from '../http/spellings.js';
import { begin, newRoot } from '../recording/begin.js';
import { end } from '../recording/end.js';
import { watch } from '../recording/watchdog.js';
import { releaseInput } from '../secrets/ended-request.js';
import { withIdHeader } from './echo-id.js';
import { readTraceContext } from '../correlation/trace-context.js';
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
  readonly requestEmit: Emit;
  readonly responseEmit: Emit;
  responseWriteHead: WriteHead | undefined = undefined;
  private readonly http: HttpDetail;
  private readonly upgrade: Upgrade | undefined;
  /** An error came while the client was still there, so it is not the result of its leaving. */
  private hasOwnFault = false;

  constructor(
    readonly request: Request,
    readonly response: Response,
    requestId: string,
  ) {
    const http = (this.http = describe(request));
    const { traceparent, tracestate } = request.headers;
    const policy = settings.requestPolicy(http.method, http.url);
    const site = sites.get(methodInName(http.method), undefined);
    const activity = newRoot(site, requestId, readTraceContext(traceparent, tracestate), true);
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
    http.naming = this;

    this.requestEmit = request.emit as Emit;
    this.responseEmit = response.emit as Emit;
    request[EXCHANGE] = response[EXCHANGE] = this;
    request.emit = emitOnRequest;
    response.emit = emitOnResponse;

    this.upgrade = request.upgrade ? this.followUpgrade() : undefined;

    if (!policy.ignore) watch(activity);
    begin(activity);
  }

  /** Sends the id with the response's head, however that comes to be written. */
  echoIdAtWriteHead(): void {
    if (this.responseWriteHead !== undefined) return;
    this.responseWriteHead = this.response.writeHead as WriteHead;
    this.response.writeHead = writeHeadWithId;
  }

  /** Calls the framework's `next` in the request's context. */
  proceed(next: () => unknown): void {
    try {
      runIn(this.activity, next, undefined, NO_ARGUMENTS);
    } finally {
      // The client left while an earlier middleware was waiting, so no event is to come.
      if (this.response.closed) this.close(!this.response.writableFinished);
    }
  }

  noteError(error: unknown): void {
    if (this.activity.outcome !== undefined) return;
    this.activity.result = error;
    this.activity.threw = true;
    this.hasOwnFault = this.request.socket?.destroyed !== true;
  }

  nameActivity(): void {
    const { http, route } = this;
    http.route = typeof route === 'object' ? route.template() : route;
    this.activity.site = sites.get(methodInName(http.method), http.route);
  }

  close(isCutShort: boolean): void {
    const { activity, http, response } = this;
    if (activity.outcome !== undefined) return;
    // Writing to a client that has gone sets the header without sending it.
    http.status = !isCutShort || response.headersSent ? response.statusCode : undefined;
    http.naming = undefined;
    try {
      this.nameActivity();
    } catch (fault) {
      contain(fault);
    }
    if (isCutShort) end(activity, this.outcomeWhenCutShort());
    else end(activity, response.statusCode >= 500 ? 'failure' : 'success');
    releaseInput(this.input);
  }

  private outcomeWhenCutShort(): Outcome {
    if (this.upgrade?.isHandedOver) return 'success';
    // When the connection goes, Node itself gives an error to responses that wait their turn.
    const errored = this.response.socket === null ? undefined : this.response.errored;
    if (errored && !this.activity.threw) this.noteError(errored);
    return errored || this.hasOwnFault ? 'failure' : 'aborted';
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
export function exchangeOf(request: IncomingMessage): Exchange | undefined {
  return (request as Request)[EXCHANGE];
}

/** Opens the request's activity. A fault leaves the request untraced, and otherwise as it was. */
export function openExchange(
  request: IncomingMessage,
  response: ServerResponse,
  requestId: string,
): Exchange | undefined {
  try {
    return new Exchange(request, response, requestId);
  } catch (fault) {
    contain(fault);
    return undefined;
  }
}
