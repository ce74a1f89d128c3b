import { functionName } from '../format/reflection.js';
import { callerLocation } from './caller-location.js';
import { markingOf, type Aspect } from './define-aspect.js';
import type { AnyFunction } from './settle.js';
import { isClass, wrapClass, wrapObject } from './members.js';
import { logging, logOptions, type LogOptions } from './wrapper.js';

export function wrap<T extends object>(target: T, how?: string | LogOptions | Aspect): T {
  const marking = markingOf(how) ?? logging(logOptions('wrap()', how), callerLocation(wrap));
  if (Object(target) !== target) {
    throw new TypeError(`wrap() takes a function, a class or an object, not ${String(target)}.`);
  }
  if (typeof target !== 'function') return wrapObject(target, marking) as T;
  const fn = target as AnyFunction;
  if (isClass(fn)) {
    wrapClass(fn, functionName(fn), marking);
    return target;
  }
  const name = marking.name ?? (functionName(fn).replace(/^(?:bound )+/, '') || 'anonymous');
  return marking.around(fn, name) as T;
}
