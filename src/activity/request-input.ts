import type { IncomingHttpHeaders } from 'node:http';

const MAX_BODY_BYTES = 32 * 1024;
const MAX_CHUNKS = 128;
const TEXT_FORMAT = /json|urlencoded/i;

/** The request's URL, and its route as of the last `rename`. */
interface Target {
  readonly url: string;
  readonly route: string | undefined;
  rename(): void;
}

function isReadable(headers: IncomingHttpHeaders): boolean {
  const encoding = headers['content-encoding'] ?? 'identity';
  return encoding === 'identity' && TEXT_FORMAT.test(headers['content-type'] ?? '');
}

/** Where a request's input is found. It keeps references only, and reads nothing until asked. */
export class RequestInput {
  /**
   * The start of a JSON or form body, as it arrived. The parsed body may be out of our reach, as
   * under Koa, and the application may have changed it.
   */
  chunks: Buffer[] | undefined = undefined;
  /** More of the body arrived than `chunks` has. */
  isCut = false;
  /** `secrets/request-secrets.ts` owns it. */
  cachedSecrets: unknown = undefined;
  /** The parsed parts whose secrets were last read. They are let go with `holder`. */
  paramsRead: object | undefined = undefined;
  bodyRead: object | undefined = undefined;
  private room = MAX_BODY_BYTES;

  constructor(
    readonly target: Target,
    readonly headers: IncomingHttpHeaders,
    readonly rawHeaders: readonly string[],
    /** The framework's request, until it closes: a timer may keep the trace for long. */
    public holder: object | undefined,
  ) {}

  noteChunk(chunk: unknown): void {
    if (this.isCut || !(typeof chunk === 'string' || Buffer.isBuffer(chunk))) return;
    this.isCut = this.chunks ? this.chunks.length >= MAX_CHUNKS : !isReadable(this.headers);
    if (this.isCut) return;
    let bytes = typeof chunk === 'string' ? Buffer.from(chunk.slice(0, this.room + 1)) : chunk;
    this.isCut = bytes.length > this.room;
    // A view would keep the whole chunk in memory.
    if (this.isCut) bytes = Buffer.from(bytes.subarray(0, this.room));
    (this.chunks ??= []).push(bytes);
    this.room -= bytes.length;
  }

  close(): void {
    this.holder = this.paramsRead = this.bodyRead = undefined;
  }

  /** Lets go of the body as it arrived, and takes no more of it. */
  dropChunks(): void {
    this.chunks = undefined;
    this.isCut = true;
  }

  get bodyText(): string {
    return Buffer.concat(this.chunks ?? []).toString();
  }

  /** The body as the framework has parsed it so far. hapi calls it `payload`. */
  get parsedBody(): unknown {
    return this.parsed('body') ?? this.parsed('payload');
  }

  /** What the framework has parsed so far. A getter is not run. */
  parsed(part: 'params' | 'body' | 'payload'): unknown {
    return this.holder && Object.getOwnPropertyDescriptor(this.holder, part)?.value;
  }
}
