import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Activity } from '../../activity/activity.js';
import type { Headers } from '../../activity/bridge.js';
import { contain, contained } from '../../activity/notice.js';
import { listen, type Undo } from '../../activity/channels.js';
import { headerList } from '../../http/header-list.js';
import { httpOf } from '../../http/http-detail.js';
import {
  beginClientCall,
  callingActivity,
  cancelCall,
  completeCall,
  describeCall,
  failCall,
  headerChanges,
  headersIn,
  readdressCall,
  withoutHeaders,
  type Outgoing,
} from './client-call.js';
import { completeBody, watchBody } from './unread-bodies.js';

type Request = ClientRequest & { readonly res?: IncomingMessage | null };
type Method = (this: unknown, ...args: unknown[]) => unknown;

interface Message {
  readonly request: Request;
  readonly response: IncomingMessage;
  readonly error: unknown;
}

const calls = new WeakMap<Request, Activity>();
/** A request does not keep its port. Only its agent is told. */
const ports = new WeakMap<Request, number>();

/** Lets `before` see a method's arguments first, and change them. */
function precede<Self>(
  owner: object,
  name: string,
  before: (self: Self, args: unknown[]) => void,
): Undo {
  const methods = owner as Record<string, Method>;
  const own = Object.getOwnPropertyDescriptor(owner, name);
  let isOn = true;
  function value(this: unknown, ...args: unknown[]): unknown {
    try {
      if (isOn) before(this as Self, args);
    } catch (fault) {
      contain(fault);
    }
    // An inherited method is looked up each time, as somebody may patch it after us.
    const original: Method = own ? own.value : Object.getPrototypeOf(owner)[name];
    return original.apply(this, args);
  }
  Object.defineProperty(owner, name, { value, writable: true, configurable: true });
  return () => {
    isOn = false;
    if (methods[name] !== value) return;
    if (own) Object.defineProperty(owner, name, own);
    else delete methods[name];
  };
}

/** Until an agent has the request, only the `Host` header tells of the port. */
function hostOf(request: Request, { host: header = '' }: Headers): string {
  const name = request.host.includes(':') ? `[${request.host}]` : request.host;
  const port = ports.get(request);
  if (port === undefined) return header.startsWith(`${name}:`) ? header : name;
  return port === (request.protocol === 'https:' ? 443 : 80) ? name : `${name}:${port}`;
}

function outgoingOf(request: Request, headers: Headers): Outgoing {
  const { method, protocol, path } = request;
  const host = hostOf(request, headers);
  return { method, scheme: protocol.slice(0, -1), host, target: path, headers };
}

/** Ends the call when the request does, with no `response` or `error` listener: Node counts those. */
function follow(request: Request, activity: Activity): void {
  let hasTimedOut = false;
  request.once('timeout', () => (hasTimedOut = true));
  precede(request, 'destroy', (_, [error]) => {
    if (request.destroyed) return;
    if (error != null) failCall(activity, error);
    else if (!hasTimedOut) cancelCall(activity);
  });
  request.once(
    'close',
    contained(() => {
      const { res } = request;
      httpOf(activity).status ??= res?.statusCode;
      if (res?.complete) completeCall(activity);
      else if (res?.errored) failCall(activity, res.errored);
      else cancelCall(activity);
    }),
  );
}

function open(request: Request, givenHeaders?: unknown[]): Activity | undefined {
  const known = calls.get(request);
  if (known !== undefined) return known;
  const parent = callingActivity();
  if (parent === undefined || request.method === 'CONNECT' || request.destroyed) return undefined;
  const headers = headersIn(givenHeaders ?? request.getHeaders());
  const http = describeCall(parent, outgoingOf(request, headers));
  if (http === undefined) return undefined;
  const activity = beginClientCall(parent, http, headers);
  calls.set(request, activity);
  follow(request, activity);
  return activity;
}

function onAddRequest(request: Request, options: unknown): void {
  const port = Number((options as { port?: unknown } | undefined)?.port);
  if (port > 0) ports.set(request, port);
  // With `Expect`, or with headers in a list, Node writes the head before it turns to the agent.
  const early = calls.get(request);
  if (early !== undefined && port > 0) readdressCall(early, outgoingOf(request, {}));
  else open(request);
}

/** The last moment to add a header, when all of the application's are known. */
function onStoreHeader(request: Request, args: unknown[]): void {
  const list = Array.isArray(args[1]) ? (args[1] as unknown[]) : undefined;
  const activity = open(request, list);
  if (activity === undefined) return;
  const { remove, add } = headerChanges(activity, headersIn(list ?? request.getHeaders()));
  if (list === undefined) {
    for (const name of remove) request.removeHeader(name);
    for (const [name, value] of add) request.setHeader(name, value);
  } else {
    args[1] = withoutHeaders(headerList(list), remove).concat(add.flat());
  }
}

function onResponse({ request, response }: Message): void {
  const activity = calls.get(request);
  if (activity === undefined) return;
  httpOf(activity).status = response.statusCode;
  httpOf(activity).protocolVersion = response.httpVersion;
  watchBody(activity, request.socket, () => response);
  // The parser pushes `null` after the body, while `end` comes only if the application reads it.
  precede(response, 'push', (_, [chunk]) => {
    if (chunk === null && response.complete) completeBody(activity);
  });
}

function onError({ request, error }: Message): void {
  const activity = calls.get(request);
  if (activity !== undefined) failCall(activity, error);
}

/**
 * Traces `node:http` and `node:https`, which share one request class. Channels tell of responses
 * and errors, but none fires while every form of request can still take a header.
 */
export function traceNodeHttp(): Undo[] {
  // An `import` would also load undici, for the WebSocket classes that `node:http` exports.
  const { Agent, ClientRequest } = process.getBuiltinModule('node:http');
  // The call belongs to the activity that made it, which need not be the one that writes its body.
  return [
    precede(Agent.prototype, 'addRequest', (_, [request, options]) => {
      if (request instanceof ClientRequest) onAddRequest(request, options);
    }),
    // For a request without such an agent. Node 20 does not have this channel.
    listen('http.client.request.created', ({ request }: Message) => open(request)),
    precede(ClientRequest.prototype, '_storeHeader', onStoreHeader),
    listen('http.client.response.finish', onResponse),
    listen('http.client.request.error', onError),
  ];
}
