import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { now } from '../../activity/clock.js';

/** More than a client takes off the connection by itself. Past it, the application is reading. */
const READ_AHEAD_BYTES = 256 * 1024;

/** The value under one of a library's private symbols. */
export function hiddenField(owner: object, name: string): unknown {
  const key = Object.getOwnPropertySymbols(owner).find((each) => each.description === name);
  return key && Reflect.get(owner, key);
}

/** Whether nobody has asked `stream` for data. A client may itself pipe it through a decoder. */
function isUntouched(stream: Readable, isDecoder = false): boolean {
  // One that gives nothing out, such as a hash, may be the reader itself.
  if (stream.readableFlowing === null && !stream.readableDidRead)
    return !isDecoder || stream.readableLength > 0;
  const [next, another] = (Reflect.get(stream, '_readableState')?.pipes ?? []) as Readable[];
  return next !== undefined && !another && '_transform' in next && isUntouched(next, true);
}

/** A response's body on its way. It is only looked at: never read, paused or listened to. */
export class ResponseBody {
  readonly headersAt = now();
  private readonly takenAtHeaders: number;

  constructor(
    private readonly socket: Socket,
    /** The stream that the client puts the body in. An interceptor of undici hides it. */
    private readonly findStream: () => Readable | undefined,
  ) {
    this.takenAtHeaders = this.taken;
  }

  /** The bytes that the client has taken off the connection. */
  get taken(): number {
    return this.socket.bytesRead - this.socket.readableLength;
  }

  /** Whether more has arrived than the client will take. Undici may stop just before the end. */
  get isWaiting(): boolean {
    const stream = this.findStream();
    if (stream !== undefined && stream.readableLength >= stream.readableHighWaterMark) return true;
    const parser = hiddenField(this.socket, 'parser') as { paused?: boolean } | undefined;
    return this.socket.readableLength > 0 || parser?.paused === true;
  }

  /** Whether the application has not begun to read. Without the stream, the connection must tell. */
  get isUnread(): boolean {
    const stream = this.findStream();
    if (stream !== undefined) return isUntouched(stream);
    return this.taken - this.takenAtHeaders <= READ_AHEAD_BYTES && this.isWaiting;
  }
}
