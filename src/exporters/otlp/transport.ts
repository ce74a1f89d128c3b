import { promisify } from 'node:util';
import { cut } from '../../activity/escape.js';
import { reasonOf } from '../../activity/notice.js';
import { VERSION } from '../../activity/version.js';
import type { OtlpTarget } from '../../profiles/otlp-environment.js';
import { Connection } from './connection.js';
import { addressOf, withoutCredentials } from './credentials.js';
import { judge, type Delivery } from './response.js';

const MAX_REDIRECTS = 3;
const MAX_REASON_LENGTH = 300;

/** Sends export requests to one URL, and says what became of each. */
export class Transport {
  readonly address: string;
  private readonly url: URL;
  private readonly connection: Connection;

  constructor(private readonly target: OtlpTarget) {
    this.url = new URL(target.url);
    this.address = addressOf(this.url);
    this.connection = new Connection(target);
  }

  get proxy(): string | undefined {
    return this.connection.proxy;
  }

  /** What is out of reach: without any answer, the whole server. */
  placeOf({ status }: Delivery): string {
    return status === undefined ? this.url.origin : this.address;
  }

  /** The result never rejects. */
  async send(parts: Buffer[]): Promise<Delivery> {
    const delivery = await this.deliver(parts).catch((fault: unknown): Delivery => {
      return { kind: 'retry', reason: reasonOf(fault), fault };
    });
    if (delivery.reason === '') return delivery;
    const masked = withoutCredentials(delivery.reason, this.target);
    const said = cut(masked.replace(/\s+/g, ' ').trim(), MAX_REASON_LENGTH);
    const isProxied = this.proxy !== undefined && delivery.kind !== 'accepted';
    return { ...delivery, reason: isProxied ? `${said}, through the proxy ${this.proxy}` : said };
  }

  close(): void {
    this.connection.close();
  }

  private async deliver(plain: Buffer[]): Promise<Delivery> {
    const { gzip } = this.target;
    const parts = gzip ? [await compressed(plain)] : plain;
    const headers = {
      'user-agent': `overtime-apm/${VERSION}`,
      ...this.target.headers,
      'content-type': 'application/x-protobuf',
      'content-length': parts.reduce((sum, part) => sum + part.length, 0),
      ...(gzip && { 'content-encoding': 'gzip' }),
    };
    let { url } = this;
    for (let redirects = 0; ; redirects++) {
      const answer = await this.connection.post(url, headers, parts);
      const { status } = answer;
      const { location } = answer.headers;
      if (status < 300 || status >= 400 || !location || !URL.canParse(location, url.href))
        return redirects === 0 ? judge(answer) : { ...judge(answer), movedTo: addressOf(url) };
      const next = new URL(location, url);
      const objection = objectionTo(status, next.origin === url.origin, redirects);
      if (objection !== undefined)
        return {
          kind: 'refused',
          status,
          reason: `HTTP ${status} to ${addressOf(next)}, ${objection}`,
        };
      url = Object.assign(next, { username: url.username, password: url.password });
    }
  }
}

function objectionTo(status: number, isSameOrigin: boolean, redirects: number): string | undefined {
  if (!isSameOrigin) return 'which is not followed, as it is another origin';
  // The others ask for a GET, and are how a sign-in page is reached.
  if (status !== 307 && status !== 308) return 'which is not followed, as only 307 and 308 are';
  return redirects < MAX_REDIRECTS ? undefined : `after ${MAX_REDIRECTS} redirects already`;
}

function compressed(parts: Buffer[]): Promise<Buffer> {
  // Loaded here, which keeps zlib out of the application's start-up.
  const gzip = promisify(process.getBuiltinModule('node:zlib').gzip);
  return gzip(Buffer.concat(parts), { level: 1 });
}
