import { inheritShape } from './function-shape.js';
import type { AnyFunction } from './settle.js';

interface MetadataReflect {
  getOwnMetadataKeys?(target: object): unknown[];
  getOwnMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

const INTRINSIC = new Set<PropertyKey>(['name', 'length', 'arguments', 'caller', 'prototype']);

/** Makes `wrapper` read like `original` to a framework that inspects it. */
export function disguise(wrapper: AnyFunction, original: AnyFunction): void {
  inheritShape(wrapper, original);
  // The prototype is how `fn.constructor.name` says "AsyncFunction".
  Object.setPrototypeOf(wrapper, Object.getPrototypeOf(original) as object | null);
  wrapper.prototype = original.prototype;
  // Injectors read parameter names from the source.
  Object.defineProperty(wrapper, 'toString', {
    value: () => String(original),
    writable: true,
    configurable: true,
  });

  for (const key of Reflect.ownKeys(original)) {
    const descriptor = Object.getOwnPropertyDescriptor(original, key)!;
    if (key === 'name' || key === 'length') Object.defineProperty(wrapper, key, descriptor);
    if (INTRINSIC.has(key)) continue;
    // Forwarded, not copied: a router goes on changing its own properties.
    Object.defineProperty(wrapper, key, {
      get: () => Reflect.get(original, key),
      set(value: unknown) {
        Reflect.set(original, key, value);
      },
      enumerable: descriptor.enumerable === true,
      configurable: true,
    });
  }

  // reflect-metadata, which NestJS uses, keeps a function's metadata outside the function.
  const metadata = Reflect as unknown as MetadataReflect;
  for (const key of metadata.getOwnMetadataKeys?.(original) ?? []) {
    metadata.defineMetadata(key, metadata.getOwnMetadata(key, original), wrapper);
  }
}
