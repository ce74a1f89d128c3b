// An aspect is not given the object that a constructor makes, so this stands in for the class.
// Apply aspects to the class first: `immutable(wrap(Money, mutator))`.
//
// It freezes the fields, and the arrays, plain objects, maps, sets and dates in them, also those
// that the caller passed in. An instance of another class is a reference and stays as it is, unless
// it is a declared child (aggregatable.js). Nothing can see a write to a #private field: setters
// are refused, but a method that writes to one needs the `mutator` aspect (freezable.js).
import { freeze } from './freezable.js';

const immutableTypes = new WeakSet();
const locked = new WeakSet();
/** The kinds of data, each with the methods that change it in spite of `Object.freeze`. */
const MUTATORS = new Map([
  [null, []],
  [Object.prototype, []],
  [Array.prototype, []],
  [Map.prototype, ['set', 'delete', 'clear', 'getOrInsert', 'getOrInsertComputed']],
  [Set.prototype, ['add', 'delete', 'clear']],
  [Date.prototype, Object.getOwnPropertyNames(Date.prototype).filter((key) => /^set/.test(key))],
]);

/** `const Money = immutable(class Money {…})`: no change once the last constructor has ended. */
export function immutable(type) {
  if (!type?.prototype) throw new TypeError('immutable() takes a class.');
  // Within its own body, the name of a class means the class and not its stand-in.
  const made = [...String(type).matchAll(/\bnew\s+([\w$]+)\s*\(/g)].map(([, name]) => name);
  if (made.includes(type.name)) {
    throw new TypeError(
      `"new ${type.name}" within the class is mutable: use new this.constructor.`,
    );
  }
  // A proxy would be shorter, but a log could not show the name of the class.
  function standIn(...args) {
    if (!new.target) throw new TypeError(`${type.name} must be called with new.`);
    if (!immutableTypes.has(new.target)) {
      throw new TypeError(`${new.target.name} extends ${type.name}, so it needs immutable() too.`);
    }
    const object = Reflect.construct(type, args, new.target);
    return new.target === standIn ? freeze(lock(object, type.name)) : object;
  }
  Object.defineProperty(standIn, 'name', { value: type.name });
  Object.setPrototypeOf(standIn, type).prototype = type.prototype;
  immutableTypes.add(standIn);
  type.prototype.constructor = standIn;
  // Such as `static ZERO = new this(0)`, which was made before we were called.
  for (const each of Object.values(type)) if (each instanceof type) freeze(lock(each, type.name));
  return standIn;
}

function lock(object, path) {
  if (locked.has(object)) return object;
  const fields = Reflect.ownKeys(object).map((key) => [
    `${path}.${String(key)}`,
    Object.getOwnPropertyDescriptor(object, key).value,
  ]);
  if (object instanceof Map || object instanceof Set) {
    for (const item of [...object.entries()].flat()) fields.push([`An item of ${path}`, item]);
  }
  locked.add(object);
  try {
    for (const [place, value] of fields) lockData(value, place);
  } catch (error) {
    locked.delete(object);
    throw error;
  }
  refuseChanges(object, path);
  return Object.freeze(object);
}

function lockData(value, path) {
  if (typeof value !== 'object' || value === null) return;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) {
    throw new TypeError(`${path} holds bytes, which cannot be frozen.`);
  }
  if (MUTATORS.has(Object.getPrototypeOf(value))) lock(value, path);
}

/** Hides the object's setters, and the methods that change a collection, behind ones that throw. */
function refuseChanges(object, path) {
  const refuse = (key) => () => {
    throw new TypeError(`${path}.${key}: the object is immutable.`);
  };
  const seen = new Set(['__proto__']);
  for (let holder = object; holder !== null; holder = Object.getPrototypeOf(holder)) {
    for (const [key, { get, set }] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
      if (set && !seen.has(key)) Object.defineProperty(object, key, { get, set: refuse(key) });
      seen.add(key);
    }
    for (const key of MUTATORS.get(holder) ?? []) {
      if (key in object && !Reflect.defineProperty(object, key, { value: refuse(key) })) {
        throw new TypeError(`${path} cannot be guarded after Object.freeze(). Pass a copy.`);
      }
    }
  }
}
