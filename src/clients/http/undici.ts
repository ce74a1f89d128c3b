import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { Activity } from '../../activity/activity.js';
import { bridge } from '../../activity/context.js';
import { noticeOnce } from '../../activity/notice.js';
import { soon } from '../../activity/timers.js';
import { listen, type Undo } from '../../activity/channels.js';
import { httpOf } from '../../http/http-detail.js';
import {
  beginClientCall,
  callingActivity,
  describeCall,
  failCall,
  headerChanges,
  headersIn,
  withoutHeaders,
} from './client-call.js';
import { comesFromPoolQueue } from './pool-queue.js';
import { hiddenField } from './response-body.js';
import { abandonBody, completeBody, watchBody } from './unread-bodies.js';

/** The reason with which `fetch` cancels a body that nobody has read. */
const UNREAD_BODY = 'Response object has been garbage collected';

/** The request on undici's channels, which `fetch` and every installed undici 6 or later share. */
interface UndiciRequest {
  readonly origin?: string | URL;
  readonly method: string;
  readonly path: string;
  readonly upgrade?: string | null;
  /** Names and values in turn. */
  readonly headers: unknown[];
  addHeader(name: string, value: string): unknown;
}

interface Message {
  readonly request: UndiciRequest;
  readonly response: { readonly statusCode: number };
  readonly error: unknown;
  readonly socket: Socket;
}

const calls = new WeakMap<UndiciRequest, Activity>();
const sockets = new WeakMap<UndiciRequest, Socket>();
let stopCreating: Undo | undefined;

/** Takes the last place among the subscribers, where we see the headers that the others add. */
function listenLast(): void {
  const previous = stopCreating;
  stopCreating = listen('undici:request:create', onCreate);
  previous?.();
}

function removeHeader({ headers }: UndiciRequest, name: string): void {
  headers.splice(0, headers.length, ...withoutHeaders(headers, [name]));
}

/** A tracer that subscribed after us adds its headers without looking. They replace ours. */
function yieldToLaterTracer(request: UndiciRequest, activity: Activity, ours: Set<string>): void {
  const { addHeader } = request;
  request.addHeader = (name, value) => {
    const added = String(name).toLowerCase();
    if (added === 'traceparent' && ours.has(added)) {
      if (ours.delete('tracestate')) removeHeader(request, 'tracestate');
      bridge?.join(activity, { traceparent: value });
      void soon(() => stopCreating && listenLast());
    }
    if (ours.delete(added)) removeHeader(request, added);
    return addHeader.call(request, name, value);
  };
}

function onCreate({ request }: Message): void {
  const { origin, method, path, upgrade } = request;
  // Not every undici reports the end of a tunnel or an upgrade, which would then seem to hang.
  if (method === 'CONNECT' || upgrade || !Array.isArray(request.headers)) return;
  const parent = callingActivity();
  if (parent === undefined) return;
  const headers = headersIn(request.headers);
  const [, scheme = 'http', host = 'unknown'] =
    /^(\w+):\/\/(?:[^/]*@)?([^/]+)/.exec(String(origin)) ?? [];
  const http = describeCall(parent, { method, scheme, host, target: path, headers });
  if (http === undefined) return;
  if (comesFromPoolQueue(parent)) {
    return noticeOnce(
      'Calls that wait in a full undici pool lose their request, and are not traced. Raise its ' +
        '`connections`, or pass `headers: injectContext()` so that they still carry the request id.',
    );
  }
  const activity = beginClientCall(parent, http, headers);
  calls.set(request, activity);

  const { remove, add } = headerChanges(activity, headers);
  for (const name of remove) removeHeader(request, name);
  for (const [name, value] of add) request.addHeader(name, value);
  yieldToLaterTracer(request, activity, new Set(add.map(([name]) => name)));
}

/** The handler of `fetch` keeps the response's stream as `body`, and that of `request` as `res`. */
function bodyStreamOf(request: UndiciRequest): Readable | undefined {
  const handler = Object(hiddenField(request, 'handler')) as Record<string, Readable | null>;
  const stream = 'res' in handler ? handler.res : handler.body;
  return typeof stream?.readableDidRead === 'boolean' ? stream : undefined;
}

function onEvent(name: string, action: (activity: Activity, message: Message) => void): Undo {
  return listen(`undici:request:${name}`, (message: Message) => {
    const activity = calls.get(message.request);
    if (activity !== undefined) action(activity, message);
  });
}

/** Traces `fetch` and undici through their diagnostics channels, without loading them. */
export function traceUndici(): Undo[] {
  listenLast();
  return [
    () => {
      stopCreating?.();
      stopCreating = undefined;
    },
    listen('undici:client:sendHeaders', ({ request, socket }: Message) => {
      if (calls.has(request)) sockets.set(request, socket);
    }),
    onEvent('headers', (activity, { request, response }) => {
      if (response.statusCode < 200) return;
      httpOf(activity).status = response.statusCode;
      watchBody(activity, sockets.get(request), () => bodyStreamOf(request));
    }),
    onEvent('trailers', completeBody),
    onEvent('error', (activity, { error }) =>
      error === UNREAD_BODY ? abandonBody(activity) : failCall(activity, error),
    ),
  ];
}
