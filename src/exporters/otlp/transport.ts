import { readFileSync } from 'node:fs';
import type { Agent, ClientRequest, IncomingMessage, RequestOptions } from 'node:http';
import { promisify } from 'node:util';
import { reasonOf } from '../../activity/notice.js';
import { after, clearTimeout } from '../../activity/timers.js';
import { ConfigError } from '../../profiles/config-error.js';
import type { OtlpTarget } from '../../profiles/otlp-environment.js';
import { VERSION } from '../../activity/version.js';
import { readPartialSuccess, readStatusMessage, retryAfterMs } from './response.js';

const MAX_RESPONSE_BYTES = 4 * 1024 * 1024;
const RETRYABLE = new Set([429, 502, 503, 504]);

/** What became of one request. */
export type Delivery =
  | { readonly kind: 'accepted'; readonly rejected: number; readonly message: string }
  | { readonly kind: 'refused'; readonly reason: string }
  | { readonly kind: 'retry'; readonly reason: string; readonly afterMs?: number | undefined };

function readPem(path: string | undefined): Buffer | undefined {
  try {
    return path === undefined ? undefined : readFileSync(path);
  } catch (fault) {
    throw new ConfigError(`The otlp exporter cannot read a TLS file: ${reasonOf(fault)}`);
  }
}

function judge({ statusCode = 0, headers }: IncomingMessage, body: Buffer): Delivery {
  // A proxy's page of HTML must not be read as protobuf.
  const protobuf = headers['content-type']?.includes('protobuf') ? body : Buffer.alloc(0);
  if (statusCode >= 200 && statusCode < 300)
    return { kind: 'accepted', ...readPartialSuccess(protobuf) };
  const reason = `HTTP ${statusCode} ${readStatusMessage(protobuf)}`.trim();
  if (!RETRYABLE.has(statusCode)) return { kind: 'refused', reason };
  return { kind: 'retry', reason, afterMs: retryAfterMs(headers['retry-after']) };
}

/** Posts export requests to one URL. Its sockets never keep the process alive. */
export class Transport {
  /** Without credentials, for notices. */
  readonly address: string;
  private readonly url: URL;
  private readonly tls: {
    ca: Buffer | undefined;
    cert: Buffer | undefined;
    key: Buffer | undefined;
  };
  private agent: Agent | undefined = undefined;

  constructor(private readonly target: OtlpTarget) {
    this.url = new URL(target.url);
    this.address = this.url.origin + this.url.pathname;
    const { certificate, clientCertificate, clientKey } = target;
    this.tls = {
      ca: readPem(certificate),
      cert: readPem(clientCertificate),
      key: readPem(clientKey),
    };
  }

  /** The result never rejects. */
  async send(parts: Buffer[]): Promise<Delivery> {
    try {
      if (!this.target.gzip) return await this.post(parts);
      const gzip = promisify(process.getBuiltinModule('node:zlib').gzip);
      return await this.post([await gzip(Buffer.concat(parts), { level: 1 })]);
    } catch (fault) {
      return { kind: 'retry', reason: reasonOf(fault) };
    }
  }

  close(): void {
    this.agent?.destroy();
  }

  private request(length: number): ClientRequest {
    // Loaded at the first export, which keeps TLS and zlib out of the application's start-up.
    const client = process.getBuiltinModule(
      this.url.protocol === 'https:' ? 'node:https' : 'node:http',
    );
    const options: RequestOptions = {
      method: 'POST',
      agent: (this.agent ??= new client.Agent({ keepAlive: true, ...this.tls })),
      headers: {
        'user-agent': `overtime-apm/${VERSION}`,
        ...this.target.headers,
        'content-type': 'application/x-protobuf',
        'content-length': length,
        ...(this.target.gzip && { 'content-encoding': 'gzip' }),
      },
    };
    // The class, not `request()`: other tracers patch that function, and would trace our exports.
    const { ClientRequest } = process.getBuiltinModule('node:http');
    return new ClientRequest(this.url, options as never);
  }

  private post(parts: Buffer[]): Promise<Delivery> {
    return new Promise((resolve, reject) => {
      const { timeoutMs } = this.target;
      const request = this.request(parts.reduce((sum, part) => sum + part.length, 0));
      const timer = after(timeoutMs, () =>
        request.destroy(new Error(`no answer in ${timeoutMs} ms`)),
      );
      let answer: (() => Delivery) | undefined;
      let failure: unknown = 'the connection was closed';

      request.on('socket', (socket) => socket.unref());
      request.on('error', (error) => (failure = error));
      request.on('response', (response) => {
        const chunks: Buffer[] = [];
        let length = 0;
        // Once the status is known it stands, even if the body is cut off.
        answer = () => judge(response, Buffer.concat(chunks));
        response.on('error', () => {});
        response.on('data', (chunk: Buffer) => {
          if ((length += chunk.length) > MAX_RESPONSE_BYTES) request.destroy();
          else chunks.push(chunk);
        });
      });
      request.on('close', () => {
        clearTimeout(timer);
        if (answer === undefined) reject(failure);
        else resolve(answer());
      });
      for (const part of parts) request.write(part);
      request.end();
    });
  }
}
