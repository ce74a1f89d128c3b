// Property change notification for a model's public fields and getters. A getter is read again when
// a model that it read was changed or called, so it may depend on other getters, on children and on
// #private fields. It must have no side effects, and what it reads outside of models is unseen.
//
// Listeners are told once the outermost public call ends or awaits, so they never see half of a
// change. What a listener throws goes to that call's caller; at an await, it is an uncaught error.
import { events, Model, sameItems } from './model.js';

const MAX_ROUNDS = 100;
const THROWS = Symbol('throws');

/** For each model, the watchers that read it. */
const readers = new WeakMap();
const stale = new Set();
let reading;
let announcing = false;

/** Calls `listener(name, value)` for each property that changes. Call the result to stop. */
export function watch(model, listener) {
  if (!(model instanceof Model)) throw new TypeError('watch() needs a Model.');
  const watcher = { model, listener, sources: new Set() };
  watcher.properties = read(watcher);
  return () => {
    watcher.listener = undefined;
    forget(watcher);
  };
}

events.on('read', (model) => {
  if (!reading) return;
  if (!readers.has(model)) readers.set(model, new Set());
  readers.get(model).add(reading);
  reading.sources.add(model);
});
events.on('touch', (model) => {
  if (reading || !readers.get(model)?.size) return;
  if (stale.size === 0) queueMicrotask(announce);
  for (const watcher of readers.get(model)) stale.add(watcher);
});
events.on('settle', announce);

function announce() {
  if (announcing || reading) return;
  announcing = true;
  const errors = [];
  // A listener may change a model in turn, which takes another round.
  for (let round = 0; stale.size > 0 && round < MAX_ROUNDS; round++) {
    for (const watcher of Array.from(stale)) if (stale.has(watcher)) tell(watcher, errors);
  }
  if (stale.size > 0) {
    const [{ model }] = stale;
    errors.push(new Error(`Listeners keep changing ${model.constructor.name} in a cycle.`));
    stale.clear();
  }
  announcing = false;
  if (errors.length > 1) throw new AggregateError(errors, 'Several listeners failed.');
  if (errors.length > 0) throw errors[0];
}

function tell(watcher, errors) {
  const before = watcher.properties;
  const after = (watcher.properties = read(watcher));
  for (const name of new Set([...before.keys(), ...after.keys()])) {
    const { value, items = [undefined] } = after.get(name) ?? {};
    if (sameItems(before.get(name)?.items ?? [undefined], items)) continue;
    try {
      watcher.listener?.(name, value);
    } catch (error) {
      errors.push(error);
    }
  }
}

function forget(watcher) {
  stale.delete(watcher);
  for (const source of watcher.sources) readers.get(source).delete(watcher);
  watcher.sources.clear();
}

function read(watcher) {
  forget(watcher);
  const properties = new Map();
  reading = watcher;
  events.emit('read', watcher.model);
  for (const name of propertyNames(watcher.model)) {
    try {
      const value = watcher.model[name];
      properties.set(name, { value, items: itemsOf(value, new Set()) });
    } catch {
      // The error belongs to whoever reads the property, not to the call that changed it.
      properties.set(name, { items: [THROWS] });
    }
  }
  reading = undefined;
  return properties;
}

function propertyNames(model) {
  const names = new Set(Object.keys(model));
  for (let holder = model; holder !== Model.prototype; holder = Object.getPrototypeOf(holder)) {
    for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
      if (get) names.add(name);
    }
  }
  return names;
}

/** Data is compared by content, since a getter may build a new array or object each time. */
function itemsOf(value, seen) {
  const type = value?.constructor;
  if (type === Date) return [Date, value.getTime()];
  if (![Object, Array, Map, Set].includes(type)) return [value];
  if (seen.has(value)) return [type];
  seen.add(value);
  const parts = (type === Object ? Object.entries(value) : [...value.entries()]).flat();
  return [type, parts.length, ...parts.flatMap((part) => itemsOf(part, seen))];
}
