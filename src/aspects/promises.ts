import { types } from 'node:util';
import { asOwnWork } from '../activity/own-work.js';

// The application may replace any of these, and `await` would go on using the originals.
const NativePromise = (async () => {})().constructor as PromiseConstructor;
const { then: nativeThen } = NativePromise.prototype;
const { resolve: nativeResolve } = NativePromise;
const { apply } = Reflect;

/** What Node 20 and 22 put on every promise while an `AsyncLocalStorage` is in use. */
const NODE_SYMBOL = /^(?:(?:trigger_)?async_id_symbol|kResourceStore|destroyed)$/;

/** The promise that `await value` waits for. A thenable is started. */
export function promiseOf(value: unknown): Promise<unknown> {
  return apply(nativeResolve, NativePromise, [value]) as Promise<unknown>;
}

/** `promise.then(…)`, as `await` does it. */
export function chain(
  promise: Promise<unknown>,
  fulfilled: (value: unknown) => unknown,
  rejected?: (reason: unknown) => unknown,
): Promise<unknown> {
  return apply(nativeThen, promise, [fulfilled, rejected]) as Promise<unknown>;
}

const SETTLED = promiseOf(undefined);

export function nextMicrotask(action: () => void): void {
  void chain(SETTLED, action);
}

/** What an async function's `return value` waits for. Unlike `await`, it calls any `then`. */
export function adopted(value: object): unknown {
  const isUntouched =
    asOwnWork(isNativePromise, value) && NativePromise.prototype.then === nativeThen;
  return isUntouched ? value : (async () => value)();
}

/**
 * Whether `value` is a promise of the built-in class that settles by itself, so that chaining on it
 * runs no application code. The test holds across realms: under Jest there are two such classes.
 */
export function isNativePromise(value: unknown): value is Promise<unknown> {
  if (typeof value !== 'object' || value === null || !types.isPromise(value)) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  const isBaseClass =
    prototype === NativePromise.prototype ||
    (prototype !== null &&
      Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value === 'Promise' &&
      Object.getPrototypeOf(Object.getPrototypeOf(prototype) ?? prototype) === null);
  return isBaseClass && !Object.hasOwn(value, 'then') && !Object.hasOwn(value, 'constructor');
}

/** Whether it also has no member of its own, so that a promise derived from it can take its place. */
export function isPlainPromise(value: unknown): value is Promise<unknown> {
  return (
    isNativePromise(value) &&
    Reflect.ownKeys(value).every(
      (key) => typeof key === 'symbol' && NODE_SYMBOL.test(key.description ?? ''),
    )
  );
}

/** Whether `await value` may have something to wait for. It runs no getter and no trap. */
export function mayBeThenable(value: unknown): value is object {
  if ((typeof value !== 'object' || value === null) && typeof value !== 'function') return false;
  return types.isProxy(value) || 'then' in value;
}
