import type { AnyFunction } from './settle.js';

/** A function's name, or how to find it from the receiver of its first call. */
export type Naming = string | ((receiver: unknown) => string);

/** What a decorator or `wrap` puts around each function: logging, or a custom aspect. */
export interface Marking {
  /** For errors, such as `@log`. */
  readonly label: string;
  /** Replaces the function's name; for a class or an object, the part before the dot. */
  readonly name?: string | undefined;
  /** Whether a method of a marked class or object already has what it would get. */
  isOn(fn: AnyFunction): boolean;
  /** `isOneOfMany` says that the marking is on a whole class or object. */
  around(fn: AnyFunction, name: Naming, isOneOfMany?: boolean): AnyFunction;
}
