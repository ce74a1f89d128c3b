import { types } from 'node:util';
import { perPrinting, settings, type Formatter } from '../activity/settings.js';
import { escapeControls } from '../activity/escape.js';
import {
  classNameOf,
  inheritedData,
  isError,
  isThenable,
  ownData,
  prototypesOf,
} from './reflection.js';
import { rowKindOf, type RowKind } from './rows.js';

/** How the instances of one class are printed. */
export interface Shape {
  readonly form:
    | 'fields'
    | 'tag'
    | 'bytes'
    | 'error'
    | 'date'
    | 'regexp'
    | 'map'
    | 'set'
    | 'url'
    | 'query'
    | 'boxed';
  /** Empty for a plain object. */
  readonly name: string;
  readonly formatter: Formatter | undefined;
  /** Of an ORM's class: what `compact` prints in the place of its fields. */
  readonly row?: { readonly kind: RowKind; readonly name: string } | undefined;
}

const PLAIN: Shape = { form: 'fields', name: '', formatter: undefined };

/** Fastify's instance has no class. Each plugin is given it, or an object that inherits from it. */
const FASTIFY: Shape = { form: 'tag', name: 'Fastify', formatter: undefined };
const FASTIFY_METHOD = 'setNotFoundHandler';

/** Classes whose fields are plumbing, and often lead to headers or credentials. */
const TAGGED_CLASSES = new Set([
  ...['EventEmitter', 'EventTarget', 'Stream', 'ReadableStream', 'WritableStream', 'Timeout'],
  ...['WeakMap', 'WeakSet', 'WeakRef', 'KeyObject', 'CryptoKey', 'Blob', 'FormData', 'Headers'],
]);
/** Fields by which a framework's request, reply, context or application is known. */
const FRAMEWORK_FIELDS = [
  ['raw', 'log', 'params'],
  ['raw', 'log', 'request'],
  ['req', 'res', 'app'],
  // hapi's request and toolkit, and Hono's context.
  ['raw', 'route', 'server'],
  ['request', 'context', 'realm'],
  ['env', 'finalized'],
];

const shapesByPrototype = perPrinting(() => new WeakMap<object, Shape>());

function isPlumbing(value: object, names: string[]): boolean {
  // An application's own class that merely extends EventEmitter still has fields worth seeing.
  const isOwnEmitter = names.length === 3 && names[1] === 'EventEmitter' && names[0] !== 'Stream';
  return (
    (!isOwnEmitter && names.some((name) => TAGGED_CLASSES.has(name))) ||
    isThenable(value) ||
    typeof inheritedData(value, 'arrayBuffer') === 'function' ||
    types.isGeneratorObject(value) ||
    FRAMEWORK_FIELDS.some((fields) => fields.every((field) => Object.hasOwn(value, field)))
  );
}

function formOf(value: object, names: string[]): Shape['form'] {
  if (isError(value)) return 'error';
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return 'bytes';
  if (types.isDate(value)) return 'date';
  if (types.isRegExp(value)) return 'regexp';
  if (types.isMap(value)) return 'map';
  if (types.isSet(value)) return 'set';
  if (types.isBoxedPrimitive(value)) return 'boxed';
  if (names.includes('URL')) return 'url';
  if (names.includes('URLSearchParams')) return 'query';
  return isPlumbing(value, names) ? 'tag' : 'fields';
}

function rowOf(value: object, className: string): Shape['row'] {
  const kind = rowKindOf(value);
  const name = kind?.name?.(value);
  return (
    kind && {
      kind,
      name: escapeControls(typeof name === 'string' ? name.slice(0, 100) : className),
    }
  );
}

function examine(value: object): Shape {
  if (inheritedData(value, FASTIFY_METHOD) !== undefined) return FASTIFY;
  const prototypes = prototypesOf(value);
  const names = prototypes.map(classNameOf);
  // A plain object of another realm, as under Jest. Its first instance must not speak for all.
  if (names.length === 1 && names[0] === 'Object') return PLAIN;
  const { formatters } = settings.printing;
  const formatted = prototypes.find((prototype) => formatters.has(prototype));
  const form = formOf(value, names);
  const tag = prototypes[1] && ownData(prototypes[1], Symbol.toStringTag);
  const name = names[0] || (typeof tag === 'string' ? tag : names.find(Boolean)) || 'Object';
  return {
    form,
    name: form === 'fields' && name === 'Object' ? '' : escapeControls(name.replace(/^_/, '')),
    formatter: formatted && formatters.get(formatted),
    row: form === 'fields' || form === 'tag' ? rowOf(value, name) : undefined,
  };
}

/** Whether `value`, which is no proxy, is an object literal that is printed by its fields. */
export function isPlainObject(value: object): boolean {
  return Object.getPrototypeOf(value) === Object.prototype && !Object.hasOwn(value, FASTIFY_METHOD);
}

/** The shape of `value`, which is no proxy. It is worked out once for each class. */
export function shapeOf(value: object): Shape {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null) return PLAIN;
  if (prototype === Object.prototype) return Object.hasOwn(value, FASTIFY_METHOD) ? FASTIFY : PLAIN;
  const shapes = shapesByPrototype();
  let shape = shapes.get(prototype);
  if (shape === undefined) shapes.set(prototype, (shape = examine(value)));
  return shape;
}
