import { types } from 'node:util';
import { functionName, inheritedData, prototypesOf } from '../format/reflection.js';
import type { Marking } from './marking.js';
import type { AnyFunction } from './settle.js';

export function isClass(fn: object): boolean {
  return typeof fn === 'function' && /^class\b[^(]/.test(Function.prototype.toString.call(fn));
}

/** `OrderService.load`, `OrderService.[Symbol.iterator]`, or the member alone without an owner. */
export function memberName(owner: string, key: string | symbol, accessor = ''): string {
  const member = accessor + (typeof key === 'symbol' ? `[${key.description}]` : key);
  return owner === '' ? member : `${owner}.${member}`;
}

/** The class of an instance or of a prototype; of a class, itself. Empty for a plain object. */
export function ownerName(target: unknown): string {
  const name = functionName(typeof target === 'function' ? target : Object(target).constructor);
  return name === 'Object' ? '' : name;
}

/** The methods of `holder` that are not marked yet, each with a descriptor that marks it. */
function markedMethods(
  holder: object,
  owner: string,
  marking: Marking,
): [string, PropertyDescriptor][] {
  return Object.entries(Object.getOwnPropertyDescriptors(holder)).flatMap(([key, descriptor]) => {
    const fn = descriptor.value as AnyFunction;
    if (key === 'constructor' || typeof fn !== 'function' || marking.isOn(fn)) return [];
    // A capital marks a constructor from before classes.
    if (isClass(fn) || (/^[A-Z]/.test(key) && Object.keys(fn.prototype ?? {}).length > 0))
      return [];
    const value = marking.around(fn, memberName(owner, key), true);
    return [[key, { ...descriptor, value }]];
  });
}

/** Marks the static and instance methods that `type` itself declares, in place. */
export function wrapClass(type: AnyFunction, name: string, marking: Marking): void {
  for (const holder of [type, type.prototype as object]) {
    for (const [key, descriptor] of markedMethods(holder, marking.name ?? name, marking)) {
      Reflect.defineProperty(holder, key, descriptor);
    }
  }
}

/**
 * Marks the methods of `target`, inherited ones too. It is changed in place, so that its calls to
 * itself are marked; one that cannot be changed, such as a module, is answered with a facade.
 */
export function wrapObject(target: object, marking: Marking): object {
  const owner = marking.name ?? ownerName(target);
  // The end of the chain is `Object.prototype`, of whichever realm.
  const holders = [
    target,
    ...prototypesOf(target).filter((each) => Object.getPrototypeOf(each) !== null),
  ];
  const methods = new Map<string, PropertyDescriptor>();
  for (const holder of holders.toReversed()) {
    for (const key of Object.getOwnPropertyNames(holder)) methods.delete(key);
    for (const [key, descriptor] of markedMethods(holder, owner, marking)) {
      methods.set(key, holder === target ? descriptor : { ...descriptor, enumerable: false });
    }
  }
  const isChangeable = ([key]: [string, PropertyDescriptor]): boolean => {
    const own = Object.getOwnPropertyDescriptor(target, key);
    return own === undefined
      ? Object.isExtensible(target)
      : Boolean(own.writable || own.configurable);
  };
  if (types.isModuleNamespaceObject(target) || ![...methods].every(isChangeable)) {
    return facadeFor(target, holders, methods);
  }
  for (const [key, descriptor] of methods) Reflect.defineProperty(target, key, descriptor);
  return target;
}

/** Passes everything on to `target`, where private fields and state keyed by `this` live. */
function facadeFor(
  target: object,
  holders: object[],
  methods: Map<string, PropertyDescriptor>,
): object {
  const facade = Object.create(Object.getPrototypeOf(target) as object | null) as object;
  for (const key of new Set(holders.flatMap(Reflect.ownKeys))) {
    if (key === 'constructor') continue;
    const isOwn = Object.hasOwn(target, key);
    const method =
      methods.get(key as string)?.value ?? (isOwn ? undefined : inheritedData(target, key));
    const value =
      typeof method === 'function' ? onTarget(method as AnyFunction, facade, target) : undefined;
    Object.defineProperty(facade, key, {
      get: () => value ?? Reflect.get(target, key),
      set(next: unknown) {
        (target as Record<PropertyKey, unknown>)[key] = next;
      },
      enumerable: Object.prototype.propertyIsEnumerable.call(target, key),
    });
  }
  return Object.preventExtensions(facade);
}

function onTarget(method: AnyFunction, facade: object, target: object): AnyFunction {
  return new Proxy(method, {
    apply: (fn, receiver, args) => Reflect.apply(fn, receiver === facade ? target : receiver, args),
  });
}
