import { ByteWriter, Constant } from './byte-writer.js';
import { escapeControls } from '../activity/escape.js';

const code = (character: string): number => character.charCodeAt(0);

const QUOTE = code('"');
const BACKSLASH = code('\\');
const COMMA = code(',');
const COLON = code(':');
const POINT = code('.');
const ZERO = code('0');
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [
  code('['),
  code(']'),
  code('{'),
  code('}'),
];
const FIRST_PRINTABLE = code(' ');
const LAST_PRINTABLE = code('~');
const MAX_DIGITS = 10;
/** Up to this length, copying ASCII by hand beats the calls into native code. */
const SHORT_STRING = 16;
const NEEDS_NO_ESCAPE = /^[ !#-[\]-~]*$/;
const MAX_CACHED_KEYS = 2000;
const MAX_CACHED_KEY_LENGTH = 32;

const keys = new Map<string, Constant>();

/** The slow way to what `JsonWriter` writes. */
export function jsonOf(value: unknown): string {
  return escapeControls(JSON.stringify(value));
}

/**
 * Writes JSON as UTF-8. Adding up strings and encoding them afterwards took as long as all the
 * rest of logging a record. Unlike `JSON.stringify`, it escapes every control character.
 */
export class JsonWriter extends ByteWriter {
  byte(value: number): void {
    this.reserve(1);
    this.buffer[this.position++] = value;
  }

  string(text: string): void {
    const { length } = text;
    if (length > SHORT_STRING) return this.longString(text);
    this.reserve(2 * length + 2);
    const { buffer } = this;
    let at = this.position;
    buffer[at++] = QUOTE;
    for (let index = 0; index < length; index++) {
      const unit = text.charCodeAt(index);
      if (unit < FIRST_PRINTABLE || unit > LAST_PRINTABLE) return this.longString(text);
      if (unit === QUOTE || unit === BACKSLASH) buffer[at++] = BACKSLASH;
      buffer[at++] = unit;
    }
    buffer[at++] = QUOTE;
    this.position = at;
  }

  /** A string that needs no escape, such as hex digits. */
  plain(text: string): void {
    this.byte(QUOTE);
    this.ascii(text);
    this.byte(QUOTE);
  }

  number(value: number): void {
    if ((value & 0x7fffffff) === value) this.digits(value);
    else this.utf8(JSON.stringify(value));
  }

  /** Milliseconds, to the microsecond. */
  milliseconds(value: number): void {
    const micros = Math.round(value * 1000);
    if ((micros & 0x7fffffff) !== micros) return this.number(value);
    this.digits((micros / 1000) | 0);
    this.byte(POINT);
    this.thousandths(micros % 1000);
  }

  /** A whole number below 1,000, in three digits. */
  thousandths(value: number): void {
    this.reserve(3);
    const { buffer, position } = this;
    buffer[position] = ZERO + ((value / 100) | 0);
    buffer[position + 1] = ZERO + (((value / 10) | 0) % 10);
    buffer[position + 2] = ZERO + ((value | 0) % 10);
    this.position = position + 3;
  }

  /** Any JSON value. A field that is `undefined` is left out. */
  value(value: unknown): void {
    if (typeof value === 'string') this.string(value);
    else if (typeof value === 'number') this.number(value);
    else if (typeof value !== 'object' || value === null) this.utf8(String(value));
    else if (Array.isArray(value)) this.list(value);
    else this.object(value as Record<string, unknown>);
  }

  private longString(text: string): void {
    if (NEEDS_NO_ESCAPE.test(text)) this.plain(text);
    else this.utf8(jsonOf(text));
  }

  /** A key and its colon. The same few come again and again, so the first ones are kept encoded. */
  private key(name: string): void {
    let bytes = keys.get(name);
    if (
      bytes === undefined &&
      keys.size < MAX_CACHED_KEYS &&
      name.length <= MAX_CACHED_KEY_LENGTH
    ) {
      keys.set(name, (bytes = new Constant(`${jsonOf(name)}:`)));
    }
    if (bytes !== undefined) return this.constant(bytes);
    this.string(name);
    this.byte(COLON);
  }

  private list(items: unknown[]): void {
    this.byte(OPEN_LIST);
    for (let index = 0; index < items.length; index++) {
      if (index > 0) this.byte(COMMA);
      this.value(items[index]);
    }
    this.byte(CLOSE_LIST);
  }

  private object(fields: Record<string, unknown>): void {
    let isFirst = true;
    this.byte(OPEN_OBJECT);
    for (const key in fields) {
      const value = fields[key];
      if (value === undefined || !Object.prototype.hasOwnProperty.call(fields, key)) continue;
      if (!isFirst) this.byte(COMMA);
      isFirst = false;
      this.key(key);
      this.value(value);
    }
    this.byte(CLOSE_OBJECT);
  }

  /** A whole number below 2^31. */
  private digits(value: number): void {
    if (value < 10) return this.byte(ZERO + value);
    let count = 1;
    for (let rest = value; rest >= 10; rest = (rest / 10) | 0) count++;
    this.reserve(MAX_DIGITS);
    const { buffer, position } = this;
    this.position += count;
    for (let at = this.position - 1, rest = value; at >= position; at--, rest = (rest / 10) | 0) {
      buffer[at] = ZERO + (rest % 10);
    }
  }
}
