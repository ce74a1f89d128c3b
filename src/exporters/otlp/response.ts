import type { IncomingHttpHeaders } from 'node:http';
import { wallNow } from '../../activity/clock.js';
import { fieldsOf } from './protobuf-reader.js';
import { delimitedTag, varintTag } from './protobuf-writer.js';

const RESPONSE = { partialSuccess: delimitedTag(1) };
const PARTIAL_SUCCESS = { rejected: varintTag(1), message: delimitedTag(2) };
/** Of `google.rpc.Status`. */
const STATUS = { message: delimitedTag(2) };
const RETRYABLE = new Set([429, 502, 503, 504]);
/** More than is shown, so that a credential which it repeats is whole when it is masked. */
const MAX_TEXT_BYTES = 16 * 1024;

/** An HTTP response, read to its end. */
export interface Answer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

/** What became of one request. */
export interface Delivery {
  readonly kind: 'accepted' | 'refused' | 'retry';
  /** Absent if there was no answer. */
  readonly status?: number;
  /** Of an accepted request, what the receiver remarked, if anything. */
  readonly reason: string;
  /** The items of an accepted request that the receiver did not take. */
  readonly rejected?: number;
  readonly afterMs?: number | undefined;
  /** Where a redirect that was followed led. */
  readonly movedTo?: string;
  /** What answered, if it was no OTLP/HTTP receiver. */
  readonly stranger?: 'page' | 'grpc' | undefined;
  /** Why there was no answer. */
  readonly fault?: unknown;
}

/** What a receiver says in a successful response about the items that it did not take. */
export interface PartialSuccess {
  readonly rejected: number;
  readonly message: string;
}

function field(message: number | Buffer | undefined, tag: number): number | Buffer | undefined {
  if (!Buffer.isBuffer(message)) return undefined;
  return fieldsOf(message.subarray(0, 4 * MAX_TEXT_BYTES)).findLast((each) => each.tag === tag)
    ?.value;
}

function textOf(bytes: number | Buffer | undefined): string {
  return Buffer.isBuffer(bytes) ? bytes.toString('utf8', 0, MAX_TEXT_BYTES) : '';
}

/** Reads the protobuf of a 2xx response. Anything unreadable says that nothing was rejected. */
export function readPartialSuccess(body: Buffer): PartialSuccess {
  const partial = field(body, RESPONSE.partialSuccess);
  return {
    rejected: Number(field(partial, PARTIAL_SUCCESS.rejected) ?? 0),
    message: textOf(field(partial, PARTIAL_SUCCESS.message)),
  };
}

/** Some receivers answer protobuf with JSON, in either spelling of its names. */
function partialSuccessInJson(text: string): PartialSuccess {
  try {
    const { partialSuccess, partial_success: spelt } = JSON.parse(text);
    const entries = Object.entries((partialSuccess ?? spelt) as object);
    const named = (start: string): unknown => entries.find(([key]) => key.startsWith(start))?.[1];
    const rejected = Math.max(Math.floor(Number(named('rejected'))) || 0, 0);
    return { rejected, message: String(named('error') ?? '') };
  } catch {
    return { rejected: 0, message: '' };
  }
}

function isPage(type: string, text: string): boolean {
  return /^\s*<(?:!doctype html|html)/i.test(text) || (type.includes('html') && text.includes('<'));
}

/** What the body of an error says, in whatever form it has. */
function explanation(type: string, body: Buffer): string {
  const text = textOf(body);
  if (isPage(type, text)) return /<title>([^<]{1,200})</i.exec(text)?.[1] ?? '';
  // oxlint-disable-next-line no-control-regex
  const isBinary = /[\0-\x08\x0e-\x1f\ufffd]/.test(text.slice(0, 200));
  return isBinary ? textOf(field(body, STATUS.message)) : text;
}

/** `Retry-After` in milliseconds. It is given as seconds or as a date. */
function retryAfterMs(header: string | undefined): number | undefined {
  if (header === undefined) return undefined;
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - wallNow();
  return ms >= 0 ? ms : undefined;
}

/** What an answer means. The reason is as the receiver gave it, and may repeat a credential. */
export function judge({ status, headers, body }: Answer): Delivery {
  const type = headers['content-type']?.toLowerCase() ?? '';
  const heading = `HTTP ${status}`;
  if (type.startsWith('application/grpc'))
    return { kind: 'refused', status, reason: `${heading} in gRPC`, stranger: 'grpc' };
  const text = textOf(body);
  const isSuccess = status >= 200 && status < 300;
  if (isSuccess && !isPage(type, text)) {
    const { rejected, message } = type.includes('protobuf')
      ? readPartialSuccess(body)
      : partialSuccessInJson(text);
    return { kind: 'accepted', status, rejected, reason: message };
  }
  const said = explanation(type, body).trim();
  if (isSuccess) {
    const reason = `${heading} with a web page${said && `, "${said}"`}, which is no OTLP answer`;
    return { kind: 'refused', status, reason, stranger: 'page' };
  }
  const reason = `${heading} ${said}`.trim();
  if (!RETRYABLE.has(status)) return { kind: 'refused', status, reason };
  return { kind: 'retry', status, reason, afterMs: retryAfterMs(headers['retry-after']) };
}
