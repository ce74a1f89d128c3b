// A MongoDB command as text, with a `?` for every value. It runs none of the application's code.
import { types } from 'node:util';
import { cutPoint } from '../../../activity/escape.js';
import { ownData } from '../../../format/reflection.js';
import { commandStatement, type Statement } from '../statement.js';

const MAX_LENGTH = 2000;
const MAX_DEPTH = 10;
const MAX_FIELDS = 32;
const MAX_ITEMS = 16;
const MAX_VALUES = 400;

const VALUE = '"?"';
const MORE = '"…"';

/** The commands whose first value is a collection. That of another may be a user's name. */
const ON_COLLECTION =
  /^(?:find|insert|update|delete|aggregate|count|distinct|findAndModify|mapReduce|create|drop|coll(?:Mod|Stats)|killCursors|(?:create|drop|list|update)(?:Search)?Index(?:es)?)$/;
/** These say how a command travels, not what it asks. */
const ENVELOPE = new Set(['lsid', 'txnNumber', '$clusterTime', '$db', '$readPreference']);
const WORD = /^(?:\$?[\p{L}_][\p{L}\p{N}_-]{0,63}|\$(?:\[\w{0,32}\])?)$/u;
const ID = /\d{4}|\d\D+\d\D+\d|^[\da-f-]{24,}$/i;

/** A field's name can be data too, in a map by id or by address. */
function nameOf(key: unknown): string {
  if (typeof key !== 'string' || key.length > 200 || /[@\s]/.test(key)) return VALUE;
  const parts = key.split('.').map((part) => (WORD.test(part) && !ID.test(part) ? part : '?'));
  return `"${parts.join('.')}"`;
}

/** The first fields of a plain document, and one more if it has more. */
function fieldsOf(value: object): [unknown, unknown][] | undefined {
  const fields: [unknown, unknown][] = [];
  if (types.isMap(value)) {
    for (const field of Map.prototype.entries.call(value))
      if (fields.push(field) > MAX_FIELDS) break;
    return fields;
  }
  // `Object.prototype` may be that of another realm.
  const prototype = Reflect.getPrototypeOf(value);
  if (prototype !== null && Reflect.getPrototypeOf(prototype) !== null) return undefined;
  return Object.keys(value)
    .slice(0, MAX_FIELDS + 1)
    .map((key) => [key, ownData(value, key)]);
}

class Shape {
  private left = MAX_VALUES;

  of(value: unknown, depth: number): string {
    if (--this.left < 0 || depth > MAX_DEPTH) return MORE;
    if (typeof value !== 'object' || value === null || types.isProxy(value)) return VALUE;
    if (Array.isArray(value)) return this.ofList(value, depth);
    const fields = fieldsOf(value);
    return fields === undefined ? VALUE : `{${this.ofFields(fields, depth).join(',')}}`;
  }

  ofFields(fields: [unknown, unknown][], depth: number): string[] {
    const shown = new Set<string>();
    for (const [at, [key, value]] of fields.entries()) {
      if (at === MAX_FIELDS || this.left <= 0) return [...shown, `${MORE}:${MORE}`];
      shown.add(`${nameOf(key)}:${this.of(value, depth + 1)}`);
    }
    return [...shown];
  }

  /** Neighbours of one shape count once, so a list's length does not make another statement. */
  private ofList(list: unknown[], depth: number): string {
    const shown: string[] = [];
    for (let at = 0; at < Math.min(list.length, MAX_ITEMS); at++) {
      const { left } = this;
      const item = this.of(ownData(list, at), depth + 1);
      if (item === shown.at(-1)) this.left = left - Number(item.length > VALUE.length);
      else shown.push(item);
    }
    return `[${shown.join(',')}]`;
  }
}

export function operationOf(command: object): string | undefined {
  const [name] = types.isMap(command) ? command.keys() : Object.keys(command);
  return typeof name === 'string' && /^\w{1,64}$/.test(name) ? name : undefined;
}

export function mongoStatement(command: object): Statement {
  const operation = operationOf(command);
  const [first, ...rest] = fieldsOf(command) ?? [];
  if (operation === undefined || first === undefined) return commandStatement(operation);
  const named = ON_COLLECTION.test(operation) ? first[1] : undefined;
  const target = operation === 'getMore' ? ownData(command, 'collection') : named;
  const collection = typeof target === 'string' ? target.slice(0, 255) : undefined;

  const shape = new Shape();
  const head = typeof named === 'string' ? JSON.stringify(collection) : shape.of(first[1], 1);
  const fields = shape.ofFields(
    rest.filter(([key]) => !ENVELOPE.has(key as string)),
    0,
  );
  const text = `{${[`"${operation}":${head}`, ...fields].join(',')}}`;
  return commandStatement(
    operation,
    collection,
    text.length > MAX_LENGTH ? `${text.slice(0, cutPoint(text, MAX_LENGTH))}…` : text,
  );
}
