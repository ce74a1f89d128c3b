// A body that nobody reads fills the client's buffers and then waits, perhaps for ever. Such a call
// was over when its headers came. No event tells of it, so the bodies are looked at.
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { Activity } from '../../activity/activity.js';
import { now } from '../../activity/clock.js';
import { RenewedMap } from '../../activity/renewed-map.js';
import { clearInterval, every } from '../../activity/timers.js';
import { httpOf } from '../../http/http-detail.js';
import { cancelCall, completeCall } from './client-call.js';
import { ResponseBody } from './response-body.js';

const LOOK_MS = 250;
/** An application may do something else first, and the body may fail once it is read. */
const PATIENCE_MS = 2000;
/** For a body that is still arriving, while its request or task goes on. */
const LONG_PATIENCE_MS = 30_000;
/** A stream that flows for this long is looked at no more. */
const MAX_WATCH_MS = 600_000;

interface Watch {
  readonly body: ResponseBody;
  /** What had been taken at the last look, and when that last grew while the body waited. */
  taken: number;
  stillSince: number;
}

const watches = new RenewedMap<Activity, Watch>();
let timer: NodeJS.Timeout | undefined;

function forget(activity: Activity): void {
  watches.delete(activity);
  httpOf(activity).body = undefined;
}

/** A body that waits has come as far as it was let. Of any other, the rest was not wanted. */
function endAtHeaders(activity: Activity, body: ResponseBody): void {
  forget(activity);
  (body.isWaiting ? completeCall : cancelCall)(activity, body.headersAt);
}

function isLeftUnread({ trace }: Activity, watch: Watch, at: number): boolean {
  const { body } = watch;
  if (!body.isUnread) return false;
  const { taken, isWaiting } = body;
  if (isWaiting && taken !== watch.taken) watch.stillSince = at;
  watch.taken = taken;
  return at - watch.stillSince >= (isWaiting || trace.closed ? PATIENCE_MS : LONG_PATIENCE_MS);
}

function look(): void {
  if (watches.size === 0) {
    clearInterval(timer);
    timer = undefined;
  }
  const at = now();
  for (const [activity, watch] of watches.entries()) {
    const { body } = watch;
    if (activity.outcome !== undefined || at - body.headersAt > MAX_WATCH_MS) forget(activity);
    else if (isLeftUnread(activity, watch, at)) endAtHeaders(activity, body);
  }
}

/** A response's headers have come over `socket`. */
export function watchBody(
  activity: Activity,
  socket: Socket | null | undefined,
  findStream: () => Readable | undefined,
): void {
  // A mock's socket counts no bytes.
  if (typeof socket?.bytesRead !== 'number' || activity.outcome !== undefined) return;
  const body = new ResponseBody(socket, findStream);
  httpOf(activity).body = body;
  watches.set(activity, { body, taken: body.taken, stillSince: body.headersAt });
  timer ??= every(LOOK_MS, look);
}

/** The whole response has arrived. */
export function completeBody(activity: Activity): void {
  forget(activity);
  completeCall(activity);
}

/** The garbage collector has cancelled a body that was never read. */
export function abandonBody(activity: Activity): void {
  const watch = watches.get(activity);
  if (watch !== undefined) return endAtHeaders(activity, watch.body);
  // Where the time of its headers is not known, it is at least not blamed for the wait.
  if (activity.outcome === undefined)
    activity.profile = { ...activity.profile, executionTimeThreshold: Infinity };
  cancelCall(activity);
}

/** Before a flush, ends the calls whose bodies are unread although their request or task is over. */
export function endUnreadCalls(): void {
  for (const [activity, { body }] of watches.entries()) {
    if (activity.trace.closed && body.isUnread) endAtHeaders(activity, body);
  }
}
