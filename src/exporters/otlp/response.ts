import { wallNow } from '../../activity/clock.js';

/** What a receiver says in a successful response about the items that it did not take. */
export interface PartialSuccess {
  readonly rejected: number;
  readonly message: string;
}

/** The varint and length-delimited fields of a message, up to the first that is neither. */
function fieldsOf(bytes: Buffer): Map<number, number | Buffer> {
  const fields = new Map<number, number | Buffer>();
  let at = 0;
  const varint = (): number => {
    let value = 0;
    for (let scale = 1; at < bytes.length && scale < 2 ** 70; scale *= 0x80) {
      value += (bytes[at]! & 0x7f) * scale;
      if (bytes[at++]! < 0x80) return value;
    }
    return Number.NaN;
  };
  while (at < bytes.length) {
    const tag = varint();
    const value = varint();
    if (tag % 8 === 0 && value >= 0) fields.set(tag >>> 3, value);
    else if (tag % 8 === 2 && at + value <= bytes.length)
      fields.set(tag >>> 3, bytes.subarray(at, (at += value)));
    else break;
  }
  return fields;
}

function textOf(field: number | Buffer | undefined): string {
  return Buffer.isBuffer(field) ? field.toString('utf8', 0, 300) : '';
}

/** Reads the body of a 2xx response. Anything unreadable says that nothing was rejected. */
export function readPartialSuccess(body: Buffer): PartialSuccess {
  const partial = fieldsOf(body).get(1);
  const fields = fieldsOf(Buffer.isBuffer(partial) ? partial : Buffer.alloc(0));
  const rejected = fields.get(1);
  return { rejected: typeof rejected === 'number' ? rejected : 0, message: textOf(fields.get(2)) };
}

/** The message in the `google.rpc.Status` body of an error response, if there is one. */
export function readStatusMessage(body: Buffer): string {
  return textOf(fieldsOf(body).get(2));
}

/** `Retry-After` in milliseconds. It is given as seconds or as a date. */
export function retryAfterMs(header: string | undefined): number | undefined {
  if (header === undefined) return undefined;
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - wallNow();
  return ms >= 0 ? ms : undefined;
}
