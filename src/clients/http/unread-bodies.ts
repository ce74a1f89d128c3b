// A body that nobody reads fills the client's buffers and then waits, perhaps for ever. Such a call
// was over when its headers came. No event tells of it, so the connections are looked at.
import type { Socket } from 'node:net';
import type { Activity } from '../../activity/activity.js';
import { now } from '../../activity/clock.js';
import { RenewedMap } from '../../activity/renewed-map.js';
import { clearInterval, every } from '../../activity/timers.js';
import { cancelCall, completeCall } from './client-call.js';

const LOOK_MS = 50;
/** More than a client takes off the connection by itself. Past it, the application is reading. */
const READ_AHEAD_BYTES = 256 * 1024;
/** A stream that flows for this long is looked at no more. */
const MAX_WATCH_MS = 600_000;

interface Body {
  readonly socket: Socket;
  readonly headersAt: number;
  readonly takenAtHeaders: number;
  /** The bytes that had been taken when it was last seen to wait. */
  waitedAt: number | undefined;
}

const bodies = new RenewedMap<Activity, Body>();
let timer: NodeJS.Timeout | undefined;

function takenFrom(socket: Socket): number {
  return socket.bytesRead - socket.readableLength;
}

/** Whether more has arrived than the client will take. Undici may stop just before the body's end. */
function isWaiting(socket: Socket): boolean {
  if (socket.readableLength > 0) return true;
  const key = Object.getOwnPropertySymbols(socket).find((each) => each.description === 'parser');
  return key !== undefined && Reflect.get(socket, key)?.paused === true;
}

function isBeingRead({ socket, takenAtHeaders }: Body): boolean {
  return takenFrom(socket) - takenAtHeaders > READ_AHEAD_BYTES;
}

function look(): void {
  if (bodies.size === 0) {
    clearInterval(timer);
    timer = undefined;
  }
  const at = now();
  for (const [activity, body] of bodies.entries()) {
    if (activity.outcome !== undefined || isBeingRead(body) || at - body.headersAt > MAX_WATCH_MS) {
      bodies.delete(activity);
      continue;
    }
    const waitsAt = isWaiting(body.socket) ? takenFrom(body.socket) : undefined;
    if (waitsAt !== undefined && waitsAt === body.waitedAt) completeCall(activity, body.headersAt);
    body.waitedAt = waitsAt;
  }
}

/** A response's headers have come over `socket`. */
export function watchBody(activity: Activity, socket: Socket | null | undefined): void {
  // A mock's socket counts no bytes.
  if (typeof socket?.bytesRead !== 'number' || activity.outcome !== undefined) return;
  const takenAtHeaders = takenFrom(socket);
  bodies.set(activity, { socket, headersAt: now(), takenAtHeaders, waitedAt: undefined });
  timer ??= every(LOOK_MS, look);
}

/** The whole response has arrived. */
export function completeBody(activity: Activity): void {
  bodies.delete(activity);
  completeCall(activity);
}

/** The garbage collector has cancelled a body that was never read. */
export function abandonBody(activity: Activity): void {
  const body = bodies.get(activity);
  if (body !== undefined && isWaiting(body.socket)) return completeCall(activity, body.headersAt);
  // Where the time of its headers is not known, it is at least not blamed for the wait.
  if (body === undefined && activity.outcome === undefined)
    activity.profile = { ...activity.profile, executionTimeThreshold: Infinity };
  cancelCall(activity, body?.headersAt);
}

/** Before a flush, ends the calls whose bodies wait although their request or task is over. */
export function endUnreadCalls(): void {
  for (const [activity, body] of bodies.entries()) {
    if (activity.trace.closed && !isBeingRead(body) && isWaiting(body.socket))
      completeCall(activity, body.headersAt);
  }
}
