import { types } from 'node:util';
import { runUntraced } from '../activity/context.js';
import { noticeOnce, reasonOf } from '../activity/notice.js';
import type { Value } from '../activity/record.js';
import { settings } from '../activity/settings.js';
import { learnFromValue } from '../secrets/known.js';
import { REDACTED, factsOf, isSecret, isSecretName, namesSecretField } from '../secrets/names.js';
import { atomText, bigintText, functionText, sizeOf, unboxed } from './atoms.js';
import { escapeControls, quote } from '../activity/escape.js';
import { listingOf, type Listing } from './listing.js';
import { ownData } from './reflection.js';
import { safeText } from './safe-text.js';
import { shapeOf, type Shape } from './shapes.js';

/** One value in both of its printed forms. */
export interface Formatted {
  readonly text: string;
  readonly data: Value;
}

export const MASKED: Formatted = { text: REDACTED, data: REDACTED };

const MAX_KEY_LENGTH = 100;
/** A longer key may be a token in a table of tokens, so it is searched like any text. */
const MAX_PLAIN_KEY_LENGTH = 19;
/** A string is never cut shorter than this, however little room is left. */
const MIN_STRING_LENGTH = 16;
const HEADER_NAME = /^[\w-]{1,40}$/;
const { isProxy } = types;

/** Sets a field whatever its name: a plain assignment to `__proto__` would set the prototype. */
export function setField(fields: Record<string, Value>, name: string, value: Value): void {
  if (name !== '__proto__') fields[name] = value;
  else Object.defineProperty(fields, name, { value, enumerable: true, configurable: true });
}

/** Walks a value once, appending to `text` and returning the data. */
class Printer implements Formatted {
  text = '';
  data: Value = null;
  private ancestors: object[] | undefined = undefined;
  private readonly limits = settings.printing.limits;

  constructor(
    private readonly masksText: boolean,
    private readonly listing: Listing | undefined,
  ) {}

  visit(value: unknown, depth: number): Value {
    switch (typeof value) {
      case 'string': {
        if (this.masksText) return this.safeWord(REDACTED);
        const safe = safeText(value, this.room());
        this.text += quote(safe);
        return safe;
      }
      case 'number':
        if (!Number.isFinite(value)) return this.word(String(value));
        this.text += value;
        return value;
      case 'boolean':
        this.text += value;
        return value;
      case 'undefined':
        this.text += 'undefined';
        return null;
      case 'bigint':
        return this.word(bigintText(value));
      case 'symbol':
        return this.word(value.toString());
      case 'function':
        return this.word(functionText(value));
      default:
        if (value !== null) return this.object(value as object, depth);
        this.text += 'null';
        return null;
    }
  }

  private room(): number {
    return Math.max(this.limits.maxLength - this.text.length, MIN_STRING_LENGTH);
  }

  /** Text that stands without quotes. */
  private word(text: string): string {
    return this.safeWord(safeText(text, this.room()));
  }

  private safeWord(safe: string): string {
    this.text += escapeControls(safe);
    return safe;
  }

  private object(value: object, depth: number): Value {
    if (isProxy(value)) return this.word('[Proxy]');
    const ancestors = (this.ancestors ??= []);
    if (ancestors.includes(value)) return this.word('[Circular]');
    const before = this.text;
    ancestors.push(value);
    try {
      const shape = shapeOf(value);
      return shape.formatter ? this.custom(value, shape, depth) : this.shaped(value, shape, depth);
    } catch {
      this.text = before;
      return this.word('[Unreadable]');
    } finally {
      ancestors.pop();
    }
  }

  private custom(value: object, shape: Shape, depth: number): Value {
    if (depth > this.limits.maxDepth) return this.word(`[${shape.name}]`);
    let replacement: unknown;
    try {
      replacement = runUntraced(() => shape.formatter!(value as never));
    } catch (fault) {
      // Its fields are not shown instead: the formatter may be there to hide them.
      noticeOnce(`The formatter for ${shape.name} threw: ${safeText(reasonOf(fault), 200)}`);
      return this.word(`[${shape.name}]`);
    }
    if (typeof replacement === 'string') return this.word(replacement);
    if (replacement === value) return this.shaped(value, shape, depth);
    return this.visit(replacement, depth + 1);
  }

  private shaped(value: object, shape: Shape, depth: number): Value {
    if (shape.row !== undefined && settings.compact) return this.row(value, shape.row, depth);
    const { form, name } = shape;
    if (form === 'boxed') return this.visit(unboxed(value), depth);
    if (form !== 'fields' && form !== 'map' && form !== 'set') {
      return this.safeWord(atomText(value, shape, this.room()));
    }
    if (depth >= this.limits.maxDepth) return this.word(`[${name || 'Object'}]`);
    if (Array.isArray(value)) return this.list(value, value.length, depth);
    if (name !== '') this.text += `${name} `;
    if (form === 'fields') return this.fields(value, depth);
    if (form === 'map') return this.map(value, depth);
    const members = firstOf(Set.prototype.values.call(value));
    return this.list(members, sizeOf(value, form), depth);
  }

  private row(value: object, { kind, name }: NonNullable<Shape['row']>, depth: number): Value {
    const view = kind.view(value);
    if (typeof view === 'string') return this.word(view);
    if (view === undefined || depth >= this.limits.maxDepth) return this.word(`[${name}]`);
    if (!Array.isArray(view) && shapeOf(view as object).name === '') this.text += `${name} `;
    return this.visit(view, depth);
  }

  private hasRoomFor(index: number): boolean {
    return index < this.limits.maxItems && this.text.length < this.limits.maxLength;
  }

  private list(items: object, length: number, depth: number): Value {
    const data: Value[] = [];
    let previous: unknown;
    this.text += '[';
    while (data.length < length && this.hasRoomFor(data.length)) {
      if (data.length > 0) this.text += ', ';
      const item = ownData(items, data.length);
      // Headers also travel as lists of a name and then its value.
      const isMasked = data.length % 2 === 1 && namesSecret(previous);
      data.push(isMasked ? this.safeWord(REDACTED) : this.visit(item, depth + 1));
      previous = item;
    }
    if (data.length < length) data.push(this.rest(data.length, length));
    this.text += ']';
    return data;
  }

  private fields(value: object, depth: number): Value {
    const listing = this.listing?.object === value ? this.listing : undefined;
    const keys = listing?.keys ?? Object.keys(value);
    const data: Record<string, Value> = {};
    let index = 0;
    this.text += '{';
    for (; index < keys.length && this.hasRoomFor(index); index++) {
      const key = keys[index]!;
      const { verdict, isHolding, isIdentifier } = factsOf(key);
      const name = this.key(key, index, isIdentifier);
      const field = listing?.fields[index] ?? Object.getOwnPropertyDescriptor(value, key);
      const isMasked =
        (verdict !== 'ordinary' && isSecret(key, field?.value)) ||
        (isHolding && isPair(value, keys));
      if (isMasked) setField(data, name, this.safeWord(REDACTED));
      else if (field?.get) setField(data, name, this.word('[Getter]'));
      else setField(data, name, this.visit(field?.value, depth + 1));
    }
    if (index < keys.length) data['…'] = this.rest(index, keys.length);
    this.text += '}';
    return data;
  }

  private map(value: object, depth: number): Value {
    const size = sizeOf(value, 'map');
    const data: Record<string, Value> = {};
    let index = 0;
    this.text += '{';
    for (const [key, item] of firstOf<[unknown, unknown]>(Map.prototype.entries.call(value))) {
      if (!this.hasRoomFor(index)) break;
      const keyText = typeof key === 'string' ? key : print(key, this.limits.maxDepth).text;
      const name = this.key(keyText, index++, factsOf(keyText).isIdentifier);
      const isMasked = isSecret(keyText, item);
      setField(data, name, isMasked ? this.safeWord(REDACTED) : this.visit(item, depth + 1));
    }
    if (index < size) data['…'] = this.rest(index, size);
    this.text += '}';
    return data;
  }

  private key(key: string, index: number, isIdentifier: boolean): string {
    const isWord = key.length <= MAX_KEY_LENGTH && isIdentifier;
    const name = isWord && key.length <= MAX_PLAIN_KEY_LENGTH ? key : safeText(key, MAX_KEY_LENGTH);
    const isPlain = isWord && name === key;
    if (index > 0) this.text += ', ';
    this.text = this.text + (isPlain ? name : quote(name)) + ': ';
    return name;
  }

  private rest(shown: number, total: number): string {
    const mark = `… ${total - shown} more`;
    this.text += shown > 0 ? `, ${mark}` : mark;
    return mark;
  }
}

function namesSecret(item: unknown): boolean {
  return typeof item === 'string' && HEADER_NAME.test(item) && isSecretName(item);
}

/** Whether one of the fields names a secret, as in `{ path: 'password', value }`. */
function isPair(value: object, keys: string[]): boolean {
  const shown = keys.slice(0, settings.printing.limits.maxItems);
  const isPatch = shown.includes('op');
  return shown.some((key) => namesSecretField(key, ownData(value, key), isPatch));
}

function firstOf<T>(items: Iterable<T>): T[] {
  const first: T[] = [];
  for (const item of items) if (first.push(item) === settings.printing.limits.maxItems) break;
  return first;
}

function print(value: unknown, depth: number, masksText = false, listing?: Listing): Formatted {
  const printer = new Printer(masksText, listing);
  printer.data = printer.visit(value, depth);
  return printer;
}

/** A bounded, redacted print of any value. It runs no getter, changes nothing and never throws. */
export function formatValue(value: unknown): Formatted {
  if (typeof value !== 'object' || value === null) return print(value, 0);
  const listing = listingOf(value);
  if (!listing?.isFlat) learnFromValue('', value);
  return print(value, 0, false, listing);
}

/** The same, with every string in the value masked. */
export function formatWithoutText(value: unknown): Formatted {
  return print(value, 0, true);
}

/** The same for a value that goes by `name`, which may mark it as a secret. */
export function formatNamed(name: string, value: unknown): Formatted {
  learnFromValue(name, value);
  return isSecret(name, value) ? MASKED : print(value, 0);
}
