import { types } from 'node:util';

/** Every prototype of `value`, nearest first, up to a proxy, whose traps must not run. */
export function prototypesOf(value: object): object[] {
  const chain: object[] = [];
  let next = Object.getPrototypeOf(value) as object | null;
  for (; next !== null && !types.isProxy(next); next = Object.getPrototypeOf(next))
    chain.push(next);
  return chain;
}

/** An own property's value, or `undefined` where reading it would run a getter. */
export function ownData(owner: object, key: PropertyKey): unknown {
  return Object.getOwnPropertyDescriptor(owner, key)?.value;
}

/** The same, for a property that may be inherited. */
export function inheritedData(owner: object, key: PropertyKey): unknown {
  const holder = [owner, ...prototypesOf(owner)].find((each) => Object.hasOwn(each, key));
  return holder && ownData(holder, key);
}

export function functionName(fn: unknown): string {
  const name = typeof fn === 'function' && !types.isProxy(fn) ? ownData(fn, 'name') : undefined;
  return typeof name === 'string' ? name.slice(0, 100) : '';
}

/** The name of the class that `prototype` belongs to, or an empty string. */
export function classNameOf(prototype: object): string {
  return functionName(ownData(prototype, 'constructor'));
}

export function isError(value: unknown): value is Error {
  if (typeof value !== 'object' || value === null || types.isProxy(value)) return false;
  return types.isNativeError(value) || prototypesOf(value).includes(Error.prototype);
}

/** Whether `value` has a `then` method that can be seen without running a getter or a trap. */
export function isThenable(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  for (let each: object | null = value; each !== null; each = Object.getPrototypeOf(each)) {
    if (each === Object.prototype || each === Array.prototype || types.isProxy(each)) break;
    if (Object.hasOwn(each, 'then')) return typeof ownData(each, 'then') === 'function';
  }
  return false;
}

/** Whether `value` is a string, or a list of strings. */
export function isText(value: unknown): boolean {
  if (typeof value === 'string') return true;
  return !types.isProxy(value) && Array.isArray(value) && typeof ownData(value, 0) === 'string';
}
