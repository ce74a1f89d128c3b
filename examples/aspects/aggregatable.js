// `static children = ['address', 'lines']` names the public fields that hold an object's children,
// each one child or an Array, Map or Set of them. What other fields hold is only a reference.
import { freeze, onFreeze } from './freezable.js';
import { events, Model, validate } from './model.js';

/** The last parent of each child. It counts only while that parent still holds the child. */
const lastParents = new WeakMap();
const disposed = new WeakSet();

export class Aggregatable extends Model {
  constructor() {
    super();
    for (const field of childFields(new.target)) {
      if (field.startsWith('#') || field in new.target.prototype) {
        throw new TypeError(
          `${new.target.name}.${field} holds children, so make it a public field.`,
        );
      }
    }
  }

  [validate]() {
    const lineage = lineageOf(this);
    for (const child of childrenOf(this)) {
      const refuse = (reason) => {
        throw new TypeError(`${typeOf(child)} cannot be a child of ${typeOf(this)}: ${reason}.`);
      };
      if (Object(child) !== child) refuse('it is not an object');
      if (isCollection(child)) refuse('it is a collection within a collection');
      if (lineage.includes(child)) refuse('it would contain itself');
      if (lastParents.get(child) === this) continue;
      if (parentOf(child)) refuse(`it already belongs to another ${typeOf(parentOf(child))}`);
      lastParents.set(child, this);
      events.emit('touch', child);
    }
  }

  /** A frozen model refuses every change. Any other child refuses its `mutator` members. */
  [onFreeze]() {
    for (const child of childrenOf(this)) freeze(child);
  }

  /** Disposes of the children once, last first, even if some throw. An override calls `super`. */
  async [Symbol.asyncDispose]() {
    const errors = [];
    for (const child of childrenOf(this).reverse()) {
      if (disposed.has(child)) continue;
      disposed.add(child);
      try {
        await (child[Symbol.asyncDispose] ?? child[Symbol.dispose])?.call(child);
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) {
      throw new AggregateError(errors, `${typeOf(this)} could not dispose of every child.`);
    }
  }
}

export function childrenOf(parent) {
  if (!(parent instanceof Aggregatable)) return [];
  const held = childFields(parent.constructor).map((field) => parent[field]);
  const children = held.flatMap((value) => (isCollection(value) ? [...value.values()] : [value]));
  return [...new Set(children)].filter((child) => child != null);
}

export function parentOf(child) {
  events.emit('read', child);
  const parent = lastParents.get(child);
  return childrenOf(parent).includes(child) ? parent : undefined;
}

/** The object, its parent, and so on up to the root. */
export function lineageOf(object) {
  const lineage = new Set();
  for (let each = object; each && !lineage.has(each); each = parentOf(each)) lineage.add(each);
  return [...lineage];
}

/** Visits everything below `parent`, each object before its own children. */
export function* descendantsOf(parent) {
  for (const child of childrenOf(parent)) {
    yield child;
    yield* descendantsOf(child);
  }
}

/** A subclass adds its fields to those of its base classes. */
function childFields(type) {
  if (type === Aggregatable) return [];
  const own = Object.hasOwn(type, 'children') ? type.children : [];
  return childFields(Object.getPrototypeOf(type)).concat(own);
}

const isCollection = (value) => [Array, Map, Set].some((type) => value instanceof type);
const typeOf = (value) => value.constructor?.name ?? 'Object';
