import { ByteWriter } from './byte-writer.js';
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
const SHORT_STRING = 32;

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

  /** Hex digits. Apart from `string`, so that V8 sees only one kind of string here. */
  hex(digits: string): void {
    this.reserve(digits.length + 2);
    const { buffer } = this;
    let at = this.position;
    buffer[at++] = QUOTE;
    for (let index = 0; index < digits.length; index++) buffer[at++] = digits.charCodeAt(index);
    buffer[at++] = QUOTE;
    this.position = at;
  }

  number(value: number): void {
    if ((value & 0x7fffffff) === value) this.digits(value, 1);
    else this.utf8(JSON.stringify(value));
  }

  /** Milliseconds, to the microsecond. */
  milliseconds(value: number): void {
    const micros = Math.round(value * 1000);
    if ((micros & 0x7fffffff) !== micros) return this.number(value);
    this.digits((micros / 1000) | 0, 1);
    this.byte(POINT);
    this.digits(micros % 1000, 3);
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
    this.utf8(escapeControls(JSON.stringify(text)));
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
      this.string(key);
      this.byte(COLON);
      this.value(value);
    }
    this.byte(CLOSE_OBJECT);
  }

  /** A whole number below 2^31, in at least `least` digits. */
  private digits(value: number, least: number): void {
    let count = 1;
    for (let rest = value; rest >= 10; rest = (rest / 10) | 0) count++;
    this.reserve(MAX_DIGITS);
    const { buffer, position } = this;
    this.position += Math.max(count, least);
    for (let at = this.position - 1, rest = value; at >= position; at--, rest = (rest / 10) | 0) {
      buffer[at] = ZERO + (rest % 10);
    }
  }
}
