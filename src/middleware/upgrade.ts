import type { IncomingMessage, ServerResponse } from 'node:http';
import { after } from '../activity/timers.js';

const POLL_MS = 10;

/**
 * A request for another protocol, such as a WebSocket. A plugin that accepts it writes its answer
 * straight to the socket, so the response never finishes, and only the socket shows that it is over.
 */
export class Upgrade {
  private readonly socket: IncomingMessage['socket'];
  private readonly writtenBefore: number | undefined;

  constructor(
    request: IncomingMessage,
    private readonly response: ServerResponse,
    private readonly onHandOver: () => void,
  ) {
    this.socket = request.socket;
    this.writtenBefore = this.socket.bytesWritten;
    after(0, () => this.poll());
  }

  /** A test's stand-in for a socket has no count, and is taken to have been answered. */
  get isHandedOver(): boolean {
    const { bytesWritten = Infinity } = this.socket;
    return !this.response.headersSent && bytesWritten !== this.writtenBefore;
  }

  private poll(): void {
    if (this.isHandedOver) this.onHandOver();
    else if (!this.response.headersSent && !this.socket.destroyed)
      after(POLL_MS, () => this.poll());
  }
}
