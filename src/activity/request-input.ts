import type { IncomingHttpHeaders } from 'node:http';

const MAX_BODY_BYTES = 32 * 1024;
const TEXT_FORMAT = /json|urlencoded/i;

/** The request's URL, and its route as of the last `rename`. */
interface Target {
  readonly url: string;
  readonly route: string | undefined;
  rename(): void;
}

/** Where a request's input is found. It keeps references only, and reads nothing until asked. */
export class RequestInput {
  /**
   * The start of a JSON or form body, as it arrived. The parsed body may be out of our reach, as
   * under Koa, and the application may have changed it.
   */
  chunks: (Uint8Array | string)[] | undefined = undefined;
  private room = MAX_BODY_BYTES;

  constructor(
    readonly target: Target,
    readonly headers: IncomingHttpHeaders,
    readonly rawHeaders: readonly string[],
    /** The framework's request, until it closes: a timer may keep the trace for long. */
    public holder: object | undefined,
  ) {}

  noteChunk(chunk: unknown): void {
    if (this.room <= 0 || !(typeof chunk === 'string' || chunk instanceof Uint8Array)) return;
    if (this.chunks === undefined && !TEXT_FORMAT.test(this.headers['content-type'] ?? '')) {
      this.room = 0;
      return;
    }
    (this.chunks ??= []).push(chunk);
    // A client that sends byte by byte must not make us keep a buffer for each.
    this.room -= Math.max(chunk.length, 256);
  }

  close(): void {
    this.holder = undefined;
  }

  get bodyText(): string {
    const buffers = (this.chunks ?? []).map((chunk) => Buffer.from(chunk.slice(0, MAX_BODY_BYTES)));
    return Buffer.concat(buffers).toString('utf8', 0, MAX_BODY_BYTES);
  }

  /** What the framework has parsed so far. A getter is not run. */
  parsed(part: 'params' | 'body'): unknown {
    return this.holder && Object.getOwnPropertyDescriptor(this.holder, part)?.value;
  }
}
