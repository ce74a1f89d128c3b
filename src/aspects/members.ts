import { functionName, prototypesOf } from '../format/reflection.js';
import type { Location } from './caller-location.js';
import type { AnyFunction } from './settle.js';
import { isWrapper, siteFor, wrapperFor, type LogOptions } from './wrapper.js';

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

/** The methods of `holder` that are not timed yet, each with a descriptor that times it. */
function timedMethods(
  holder: object,
  owner: string,
  options: LogOptions,
  at: Location,
): [string, PropertyDescriptor][] {
  return Object.entries(Object.getOwnPropertyDescriptors(holder)).flatMap(([key, descriptor]) => {
    const fn = descriptor.value as AnyFunction;
    if (key === 'constructor' || typeof fn !== 'function' || isWrapper(fn) || isClass(fn))
      return [];
    const value = wrapperFor(fn, siteFor(fn, memberName(owner, key), options, at));
    return [[key, { ...descriptor, value }]];
  });
}

/** Times the static and instance methods that `type` itself declares, in place. */
export function wrapClass(
  type: AnyFunction,
  name: string,
  options: LogOptions,
  at: Location,
): void {
  for (const holder of [type, type.prototype as object]) {
    for (const [key, descriptor] of timedMethods(holder, options.name ?? name, options, at)) {
      Reflect.defineProperty(holder, key, descriptor);
    }
  }
}

/**
 * Times the methods of `target`, inherited ones too. It is changed in place, so that its calls to
 * itself are timed; one that cannot be changed, such as a module, is answered with a copy.
 */
export function wrapObject(target: object, options: LogOptions, at: Location): object {
  const owner = options.name ?? ownerName(target);
  // The end of the chain is `Object.prototype`, of whichever realm.
  const holders = [
    target,
    ...prototypesOf(target).filter((each) => Object.getPrototypeOf(each) !== null),
  ];
  const methods = new Map<string, PropertyDescriptor>();
  for (const holder of holders.toReversed()) {
    for (const key of Object.getOwnPropertyNames(holder)) methods.delete(key);
    for (const [key, descriptor] of timedMethods(holder, owner, options, at)) {
      methods.set(key, holder === target ? descriptor : { ...descriptor, enumerable: false });
    }
  }
  if (Object.isExtensible(target)) {
    for (const [key, descriptor] of methods) Reflect.defineProperty(target, key, descriptor);
    return target;
  }
  return copyWith(target, methods);
}

function copyWith(target: object, methods: Map<string, PropertyDescriptor>): object {
  const copy = Object.create(Object.getPrototypeOf(target) as object | null) as object;
  for (const key of Reflect.ownKeys(target)) {
    const enumerable = Object.prototype.propertyIsEnumerable.call(target, key);
    Object.defineProperty(copy, key, {
      get: () => Reflect.get(target, key),
      enumerable,
      configurable: true,
    });
  }
  for (const [key, descriptor] of methods) {
    const timed = descriptor.value as AnyFunction;
    // Private fields live on the original, so an inherited method must run on that.
    const value = Object.hasOwn(target, key) ? timed : timed.bind(target);
    Object.defineProperty(copy, key, { ...descriptor, value });
  }
  return Object.freeze(copy);
}
