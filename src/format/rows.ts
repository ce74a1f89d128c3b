// An ORM's row keeps its columns among its plumbing: earlier values, options, the whole model.
// These views hold only the columns and the loaded relations. They run no getter and no `toJSON`.
// The rows of Prisma, Drizzle, Kysely, TypeORM and Objection are their columns, and need none.
// A driver's result is printed in the same way, as its command, its count and its rows.
import { types } from 'node:util';
import { settings } from '../activity/settings.js';
import { REDACTED } from '../secrets/names.js';
import { classNameOf, inheritedData, ownData } from './reflection.js';

/** How an ORM's objects are known, and what is printed for them. */
export interface RowKind {
  /** A member of their class, and fields of their own. */
  readonly member: string;
  readonly fields: readonly string[];
  /** A plain object of columns, a list of rows, another row, or a word. */
  view(row: object): unknown;
  /** No field that is searched for secrets leads to the columns. */
  readonly isOutOfReach?: true;
  /** The field that the view is a fuller copy of, which need not be searched as well. */
  readonly copies?: string;
  /** Where the class has no name of its own. */
  name?(row: object): unknown;
}

/** More than are printed or searched for secrets by default. */
const MAX_RELATED = 1000;
const OBJECT_ID_BYTES = 12;

function objectAt(owner: unknown, key: PropertyKey, read = ownData): object | undefined {
  if (Object(owner) !== owner || types.isProxy(owner)) return undefined;
  const value = read(owner as object, key);
  return Object(value) === value && !types.isProxy(value) ? (value as object) : undefined;
}

/** Copies the fields as they are declared, so that a getter stays a getter. */
function merged(sources: (object | undefined)[], isHidden?: (key: string) => boolean): object {
  const view = Object.create(null) as object;
  for (const source of sources) {
    for (const key of source === undefined ? [] : Object.keys(source)) {
      const field = Object.getOwnPropertyDescriptor(source, key)!;
      // What the model leaves out of its JSON is not for a log either.
      const shown = isHidden?.(key) ? { value: REDACTED } : field;
      Object.defineProperty(view, key, { ...shown, enumerable: true, configurable: true });
    }
  }
  return view;
}

function lists(list: object | undefined, key: string): boolean {
  return Array.isArray(list) && Object.keys(list).some((index) => ownData(list, index) === key);
}

function bookshelfModel(model: object): object {
  const hidden = objectAt(model, 'hidden', inheritedData);
  const visible = objectAt(model, 'visible', inheritedData);
  return merged(
    [objectAt(model, 'attributes'), objectAt(model, 'relations')],
    (key) => lists(hidden, key) || (visible !== undefined && !lists(visible, key)),
  );
}

/**
 * Mongoose casts whatever is put at an array's path to a proxy of its own. That traps only `get`
 * and `set`, so its items can be read by their descriptors. Any other proxy is left alone.
 */
function mongooseArray(value: unknown, type: object | undefined): unknown {
  const isCast = type !== undefined && ownData(type, '$isMongooseArray') === true;
  if (!isCast || !Array.isArray(value)) return value;
  const length = ownData(value, 'length') as number;
  const itemType = objectAt(type, 'embeddedSchemaType') ?? objectAt(type, 'caster');
  const items = Array.from(
    { length: Math.min(length, settings.printing.limits.maxItems) },
    (_, at) => mongooseArray(ownData(value, at), itemType),
  );
  items.length = length;
  return items;
}

function mongooseFields(stored: object, schema: object | undefined, prefix: string): object {
  const view = merged([stored]);
  for (const key of Object.keys(view)) {
    const path = prefix + key;
    const inner = ownData(objectAt(schema, 'nested') ?? {}, path) && objectAt(view, key);
    const value = inner
      ? mongooseFields(inner, schema, `${path}.`)
      : mongooseArray(ownData(view, key), objectAt(objectAt(schema, 'paths'), path));
    if (value !== undefined) Object.defineProperty(view, key, { value });
  }
  return view;
}

function mongooseDocument(row: object): object | undefined {
  const stored = objectAt(row, '_doc');
  return stored && mongooseFields(stored, objectAt(row, '$__schema', inheritedData), '');
}

/** MikroORM puts accessors on an entity, which read from its helper. */
function mikroEntity(entity: object): object {
  const properties = objectAt(objectAt(entity, '__meta', inheritedData), 'properties');
  const sources = [entity, objectAt(objectAt(entity, '__helper'), '__data')];
  // Its own fields come in the order in which they were set, often with the key last.
  const declared = Object.keys(properties ?? {}).filter((key) => Object.hasOwn(entity, key));
  return merged(
    [Object.fromEntries(declared.map((key) => [key, undefined])), ...sources],
    (key) => ownData(objectAt(properties, key) ?? {}, 'hidden') === true,
  );
}

function mikroCollection(collection: object): unknown {
  const items = ownData(collection, 'items');
  if (ownData(collection, 'initialized') !== true || !types.isSet(items)) return '[Not loaded]';
  const list: unknown[] = [];
  for (const item of Set.prototype.values.call(items)) if (list.push(item) === MAX_RELATED) break;
  list.length = Reflect.get(Set.prototype, 'size', items);
  return list;
}

/** By its version, bson keeps an id as four numbers of three bytes, or as bytes under some key. */
function objectId(id: object): string | undefined {
  if (!/^_?ObjectI[dD]$/.test(classNameOf(Object.getPrototypeOf(id) as object))) return undefined;
  const parts = ['i0', 'i1', 'i2', 'i3'].map((key) => ownData(id, key));
  if (parts.every((part) => typeof part === 'number'))
    return parts.map((part) => part.toString(16).padStart(6, '0')).join('');
  const bytes = Reflect.ownKeys(id)
    .map((key) => ownData(id, key))
    .find(types.isUint8Array);
  return bytes?.length === OBJECT_ID_BYTES ? Buffer.from(bytes).toString('hex') : undefined;
}

function pgResult(result: object): object {
  const rowCount = ownData(result, 'rowCount');
  return { command: ownData(result, 'command'), rowCount, rows: ownData(result, 'rows') };
}

/** An own field, or a private one behind a getter whose source shows that it does nothing else. */
function plainField(owner: object, key: string): unknown {
  const getter = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(owner), key)?.get;
  const source = getter && Function.prototype.toString.call(getter).replace(/[\s;]/g, '');
  return source === `get${key}(){returnthis.#${key}}` ? getter!.call(owner) : ownData(owner, key);
}

/** The result of postgres.js is a list of rows, which alone would say nothing of an `UPDATE`. */
function postgresResult(result: object): object | undefined {
  if (!Array.isArray(result)) return undefined;
  const prototype = Object.getPrototypeOf(result) as object;
  const has = (key: string): boolean => Object.hasOwn(result, key) || Object.hasOwn(prototype, key);
  const isResult = ['command', 'count', 'columns', 'statement'].every(has);
  if (!isResult || classNameOf(prototype) === 'Array') return undefined;
  const length = Math.min(result.length, settings.printing.limits.maxItems);
  const rows = Array.from({ length }, (_, at) => ownData(result, at));
  rows.length = result.length;
  return { command: plainField(result, 'command'), count: plainField(result, 'count'), rows };
}

const KINDS: readonly RowKind[] = [
  // Sequelize
  { member: 'getDataValue', fields: ['dataValues'], view: (row) => objectAt(row, 'dataValues') },
  // Mongoose, and the ids of MongoDB
  {
    member: '$__schema',
    fields: ['$__'],
    view: mongooseDocument,
    isOutOfReach: true,
    copies: '_doc',
    name: (row) => ownData(objectAt(row, 'constructor', inheritedData) ?? {}, 'modelName'),
  },
  { member: 'toHexString', fields: [], view: objectId },
  // Bookshelf's model and collection
  {
    member: 'previousAttributes',
    fields: ['attributes', 'relations'],
    view: bookshelfModel,
    isOutOfReach: true,
    name: (row) => inheritedData(row, 'tableName'),
  },
  {
    member: 'invokeThen',
    fields: ['models', '_byId'],
    view: (rows) => objectAt(rows, 'models'),
    isOutOfReach: true,
  },
  // MikroORM's entity, collection and reference
  { member: '__platform', fields: [], view: mikroEntity, isOutOfReach: true },
  { member: 'getIdentifiers', fields: ['owner', 'items', 'initialized'], view: mikroCollection },
  { member: 'loadProperty', fields: ['entity'], view: (ref) => objectAt(ref, 'entity') },
  // The results of pg and postgres.js, and the field packets that mysql2 returns beside its rows
  { member: 'addCommandComplete', fields: ['command', 'rowCount', 'rows'], view: pgResult },
  { member: 'length', fields: [], view: postgresResult },
  { member: 'inspect', fields: ['_buf', 'columnType'], view: (field) => ownData(field, 'name') },
];

/** Which ORM's object `value` is, if any. */
export function rowKindOf(value: object): RowKind | undefined {
  return KINDS.find(
    ({ member, fields, view }) =>
      fields.every((field) => Object.hasOwn(value, field)) &&
      inheritedData(value, member) !== undefined &&
      view(value) !== undefined,
  );
}
