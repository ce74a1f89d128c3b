import { types } from 'node:util';
import type { AnyFunction } from './settle.js';

/** What kind of function is being surrounded. */
export interface Shape {
  readonly isAsync: boolean;
  readonly isGenerator: boolean;
}

const shapesOfWrappers = new WeakMap<AnyFunction, Shape>();

/** Our wrappers are plain functions, but each answers as the function in it does. */
export function functionShape(fn: AnyFunction): Shape {
  return (
    shapesOfWrappers.get(fn) ?? {
      isAsync: types.isAsyncFunction(fn),
      isGenerator: types.isGeneratorFunction(fn),
    }
  );
}

export function inheritShape(wrapper: AnyFunction, original: AnyFunction): void {
  shapesOfWrappers.set(wrapper, functionShape(original));
}
