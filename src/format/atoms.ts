import { types } from 'node:util';
import { headingOf, summarizeError } from './error.js';
import { functionName } from './reflection.js';
import { safeText } from './safe-text.js';
import type { Shape } from './shapes.js';
import { safeUrl } from './url.js';

/** Printing a BigInt takes more than linear time, so a huge one is only described. */
const HUGE_BIGINT = 10n ** 100n;

/** Reads through the built-in getter, which a subclass cannot have replaced. */
function builtIn(prototype: object, key: string, value: object): unknown {
  return Reflect.get(prototype, key, value);
}

function byteLengthOf(value: object): unknown {
  if (types.isTypedArray(value)) return builtIn(Uint8Array.prototype, 'byteLength', value);
  if (types.isDataView(value)) return builtIn(DataView.prototype, 'byteLength', value);
  const type = types.isArrayBuffer(value) ? ArrayBuffer : SharedArrayBuffer;
  return builtIn(type.prototype, 'byteLength', value);
}

export function bigintText(value: bigint): string {
  return value > HUGE_BIGINT || value < -HUGE_BIGINT ? '[BigInt of over 100 digits]' : `${value}n`;
}

export function functionText(value: object): string {
  const name = functionName(value);
  return name === '' ? '[Function]' : `[Function ${name}]`;
}

export function sizeOf(collection: object, form: 'map' | 'set'): number {
  return builtIn((form === 'map' ? Map : Set).prototype, 'size', collection) as number;
}

/** The text of an object that is printed whole, not field by field, cut to about `length`. */
export function atomText(value: object, { form, name }: Shape, length: number): string {
  switch (form) {
    case 'error':
      return `[${headingOf(summarizeError(value as Error, length))}]`;
    case 'bytes':
      return `[${name} of ${byteLengthOf(value)} bytes]`;
    case 'date':
      return Number.isNaN(Date.prototype.getTime.call(value))
        ? 'Invalid Date'
        : Date.prototype.toISOString.call(value);
    case 'regexp':
      return safeText(`/${builtIn(RegExp.prototype, 'source', value)}/`, length);
    case 'url':
      return safeUrl(builtIn(URL.prototype, 'href', value) as string, length);
    case 'query':
      return safeUrl(`?${URLSearchParams.prototype.toString.call(value)}`, length);
    default:
      return `[${name || 'Object'}]`;
  }
}

/** The primitive inside `new String()` and its like. */
export function unboxed(value: object): unknown {
  if (types.isStringObject(value)) return String.prototype.valueOf.call(value);
  if (types.isNumberObject(value)) return Number.prototype.valueOf.call(value);
  if (types.isBooleanObject(value)) return Boolean.prototype.valueOf.call(value);
  if (types.isSymbolObject(value)) return Symbol.prototype.valueOf.call(value);
  return BigInt.prototype.valueOf.call(value);
}
