// What aggregatable.js, recordable.js and notify.js build on. An aspect sees calls but not fields,
// so a model is a proxy that reports each change, and an aspect says which call it belongs to.
//
// It sees public fields, and an Array, Map or Set that is directly in one. The field holds a copy
// of the collection that you assign, and each change copies it again, which suits hundreds of items
// but not millions. It does not see #private fields, or into any other value, such as a plain
// object or a date: replace such a value, or make it a model too.
//
// A log shows a model as `[Proxy]`, even with a formatter, and learns no secrets from its fields.
// Where a record must show its input, pass a copy of the fields, as service-host/host.js does.
//
// A public call is a call of a method or a setter of the class. A function in a field, and the body
// of a generator, are outside code: each of their writes counts as a call of its own.
import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { defineAspect, wrap } from 'overtime-apm';
import { refuseIfFrozen } from './freezable.js';

/**
 * `read` and `touch` name a model that was read or may have changed. `change` has a change that can
 * be taken back. `settle` says that the outermost public call has ended.
 */
export const events = new EventEmitter();
/** The key of a method that runs after each change. If it throws, the change is taken back. */
export const validate = Symbol('validate');

const MUTATORS = new Map([
  [Array, ['push', 'pop', 'shift', 'unshift', 'splice', 'sort', 'reverse', 'fill', 'copyWithin']],
  [Map, ['set', 'delete', 'clear', 'getOrInsert', 'getOrInsertComputed']],
  [Set, ['add', 'delete', 'clear']],
]);
const operations = new AsyncLocalStorage();
const marked = new WeakSet();
const publicCall = defineAspect({
  intercept: ({ name, receiver }, proceed) => operate(name, receiver, proceed),
});

export class Model {
  constructor() {
    markMethods(new.target.prototype);
    const nameOf = (key) => `${new.target.name}.${String(key)}`;
    const write = (key, action) => change(nameOf(key), model, () => savedField(this, key), action);
    // A subclass puts its #private fields on what we return, so they work as usual.
    const model = new Proxy(this, {
      get(target, key, receiver) {
        events.emit('read', model);
        return Reflect.get(target, key, receiver);
      },
      set(target, key, value, receiver) {
        refuseIfFrozen(nameOf(key), model);
        return operate(nameOf(key), model, () => Reflect.set(target, key, value, receiver));
      },
      defineProperty(target, key, field) {
        if ('value' in field && field.value !== target[key]) {
          field.value = observed(field.value, nameOf(key), model);
        }
        return write(key, () => Reflect.defineProperty(target, key, field));
      },
      deleteProperty: (target, key) => write(key, () => Reflect.deleteProperty(target, key)),
    });
    return model;
  }

  [validate]() {}
}

function markMethods(prototype) {
  if (prototype === Model.prototype || marked.has(prototype)) return;
  markMethods(Object.getPrototypeOf(prototype));
  marked.add(wrap(prototype, publicCall));
}

/** Runs `action` as part of the public call that is under way, or else as a call of its own. */
export function operate(name, model, action) {
  const outer = operations.getStore();
  const operation = outer?.running > 0 ? outer : { name, running: 0 };
  operation.running++;
  const end = () => {
    operation.running--;
    events.emit('touch', model);
    if (operation !== outer || operation.running === 0) events.emit('settle');
  };
  let result;
  try {
    result = operations.run(operation, action);
  } finally {
    if (result instanceof Promise) events.emit('touch', model);
    else end();
  }
  return result instanceof Promise ? result.finally(end) : result;
}

function change(name, model, save, action) {
  refuseIfFrozen(name, model);
  let result;
  operate(name, model, () => {
    const before = save();
    try {
      result = action();
      model[validate]();
    } catch (error) {
      if (!sameItems(before.items, save().items)) before.restore();
      throw error;
    }
    const after = save();
    if (sameItems(before.items, after.items)) return;
    const operation = operations.getStore();
    events.emit('change', { model, operation, undo: before.restore, redo: after.restore });
  });
  return result;
}

export function sameItems(a, b) {
  return a.length === b.length && a.every((item, index) => Object.is(item, b[index]));
}

function savedField(target, key) {
  const field = Object.getOwnPropertyDescriptor(target, key);
  const restore = () => (field ? Object.defineProperty(target, key, field) : delete target[key]);
  return { items: field ? [field.value] : [], restore };
}

function savedItems(target, type) {
  const entries = [...target.entries()];
  const restore = () => {
    if (type === Array) target.length = 0;
    else type.prototype.clear.call(target);
    for (const [key, item] of entries) {
      if (type === Array) target[key] = item;
      else (type.prototype.set ?? type.prototype.add).call(target, key, item);
    }
  };
  return { items: entries.flat(), restore };
}

/** A copy of a collection that reports its changes as the model's. Other values stay as they are. */
function observed(value, name, model) {
  const type = [...MUTATORS.keys()].find((each) => value?.constructor === each);
  if (!type) return value;
  const target = type === Array ? [...value] : new type(value);
  const write = (action) => change(name, model, () => savedItems(target, type), action);
  const traps = {
    defineProperty: (...args) => write(() => Reflect.defineProperty(...args)),
    deleteProperty: (...args) => write(() => Reflect.deleteProperty(...args)),
  };
  const collection = type === Array ? new Proxy(target, traps) : target;
  for (const key of MUTATORS.get(type).filter((each) => each in target)) {
    const method = (...args) => {
      const result = write(() => type.prototype[key].apply(target, args));
      return result === target ? collection : result;
    };
    Object.defineProperty(target, key, { value: method, configurable: true });
  }
  return collection;
}
