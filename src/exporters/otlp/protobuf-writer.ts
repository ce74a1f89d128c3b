import { ByteWriter } from '../../format/byte-writer.js';

const VARINT = 0;
const FIXED64 = 1;
const DELIMITED = 2;
const FIXED32 = 5;

// A field's number with its wire type, as it stands on the wire.
export const varintTag = (field: number): number => (field << 3) | VARINT;
export const fixed64Tag = (field: number): number => (field << 3) | FIXED64;
export const delimitedTag = (field: number): number => (field << 3) | DELIMITED;
export const fixed32Tag = (field: number): number => (field << 3) | FIXED32;

const WORD = 2 ** 32;
const NS_PER_MS = 1e6;
/** A tag, and the longest number. */
const MAX_FIELD_HEAD = 12;
/** Up to this length, copying ASCII by hand beats the call into native code. */
const SHORT_STRING = 12;
/** Up to this length, the UTF-8 of any text has a length of one byte, which can be filled in after. */
const MAX_UNMEASURED = 42;

/** No tag reaches this, and few lengths do. */
const TWO_BYTE_LIMIT = 0x4000;

/** A number from 128 up to that limit, as a varint in a little-endian word. */
function twoByteVarint(value: number): number {
  return (value & 0x7f) | 0x80 | ((value >> 7) << 8);
}

export function varintLength(value: number): number {
  let length = 1;
  for (let rest = value; rest >= 0x80; rest = Math.floor(rest / 0x80)) length++;
  return length;
}

/** Appends protobuf fields. */
export class ProtobufWriter extends ByteWriter {
  uint(tag: number, value: number): void {
    this.head(tag, 0);
    this.varint(value);
  }

  /** Any safe integer. A negative one takes ten bytes, as two's complement. */
  int64(tag: number, value: number): void {
    if (value >= 0) return this.uint(tag, value);
    this.head(tag, 0);
    let rest = BigInt.asUintN(64, BigInt(value));
    for (; rest >= 0x80n; rest >>= 7n) this.buffer[this.position++] = Number(rest & 0x7fn) | 0x80;
    this.buffer[this.position++] = Number(rest);
  }

  double(tag: number, value: number): void {
    this.head(tag, 0);
    this.view.setFloat64(this.position, value, true);
    this.position += 8;
  }

  fixed32(tag: number, value: number): void {
    this.head(tag, 0);
    this.view.setUint32(this.position, value, true);
    this.position += 4;
  }

  fixed64(tag: number, value: number): void {
    this.head(tag, 0);
    const high = Math.floor(value / WORD);
    this.view.setUint32(this.position, value - high * WORD, true);
    this.view.setUint32(this.position + 4, high, true);
    this.position += 8;
  }

  /** A time in nanoseconds. A double holds it to a quarter of a microsecond, without a BigInt. */
  time(tag: number, epochMs: number): void {
    this.fixed64(tag, epochMs * NS_PER_MS);
  }

  /** Eight bytes, from two words. */
  spanId(tag: number, high: number, low: number): void {
    this.head(tag, 0);
    this.buffer[this.position] = 8;
    this.view.setInt32(this.position + 1, high);
    this.view.setInt32(this.position + 5, low);
    this.position += 9;
  }

  /** Sixteen bytes, from four words. */
  traceId(tag: number, id0: number, id1: number, id2: number, id3: number): void {
    this.head(tag, 16);
    const { view, position } = this;
    this.buffer[position] = 16;
    view.setInt32(position + 1, id0);
    view.setInt32(position + 5, id1);
    view.setInt32(position + 9, id2);
    view.setInt32(position + 13, id3);
    this.position += 17;
  }

  hex(tag: number, digits: string): void {
    this.head(tag, digits.length);
    this.varint(digits.length / 2);
    this.position += this.buffer.write(digits, this.position, 'hex');
  }

  /** UTF-8. A lone surrogate becomes U+FFFD. */
  string(tag: number, text: string): void {
    if (text.length <= SHORT_STRING && this.shortAscii(tag, text)) return;
    if (text.length <= MAX_UNMEASURED) {
      const start = this.begin(tag);
      this.utf8(text);
      return this.end(start);
    }
    const length = Buffer.byteLength(text);
    this.head(tag, length);
    this.varint(length);
    this.position += this.buffer.write(text, this.position);
  }

  /** Opens a nested message, leaving `lengthBytes` for its length. Pass the result to `end`. */
  begin(tag: number, lengthBytes = 1): number {
    this.head(tag, 0);
    return (this.position += lengthBytes);
  }

  /** Closes a nested message. Where its length needs other room than was left, it is moved. */
  end(start: number, lengthBytes = 1): void {
    const length = this.position - start;
    if (lengthBytes === 1 && length < 0x80) {
      this.buffer[start - 1] = length;
      return;
    }
    if (lengthBytes === 2 && length >= 0x80 && length < TWO_BYTE_LIMIT) {
      return this.view.setUint16(start - 2, twoByteVarint(length), true);
    }
    const shift = varintLength(length) - lengthBytes;
    if (shift !== 0) {
      this.reserve(shift);
      this.buffer.copyWithin(start + shift, start, this.position);
    }
    this.position = start - lengthBytes;
    this.varint(length);
    this.position += length;
  }

  private shortAscii(tag: number, text: string): boolean {
    const before = this.position;
    this.head(tag, text.length);
    const { buffer } = this;
    let at = this.position;
    buffer[at++] = text.length;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code >= 0x80) {
        this.position = before;
        return false;
      }
      buffer[at++] = code;
    }
    this.position = at;
    return true;
  }

  private head(tag: number, payload: number): void {
    this.reserve(MAX_FIELD_HEAD + payload);
    if (tag < 0x80) {
      this.buffer[this.position++] = tag;
    } else {
      this.view.setUint16(this.position, twoByteVarint(tag), true);
      this.position += 2;
    }
  }

  private varint(value: number): void {
    let rest = value;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80))
      this.buffer[this.position++] = (rest & 0x7f) | 0x80;
    this.buffer[this.position++] = rest;
  }
}

/** The bytes that `write` makes, to be copied into many messages. */
export function encoded(write: (writer: ProtobufWriter) => void): Buffer {
  const writer = new ProtobufWriter(256);
  write(writer);
  return writer.take();
}
