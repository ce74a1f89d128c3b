import { functionName } from '../format/reflection.js';
import { callerLocation } from './caller-location.js';
import type { AnyFunction } from './settle.js';
import { isClass, wrapClass, wrapObject } from './members.js';
import { logOptions, siteFor, wrapperFor, type LogOptions } from './wrapper.js';

export function wrap<T extends object>(target: T, profileOrOptions?: string | LogOptions): T {
  const options = logOptions('wrap()', profileOrOptions);
  if (Object(target) !== target) {
    throw new TypeError(`wrap() takes a function, a class or an object, not ${String(target)}.`);
  }
  const at = callerLocation(wrap);
  if (typeof target !== 'function') return wrapObject(target, options, at) as T;
  const fn = target as AnyFunction;
  if (isClass(fn)) {
    wrapClass(fn, functionName(fn), options, at);
    return target;
  }
  const name = options.name ?? (functionName(fn).replace(/^(?:bound )+/, '') || 'anonymous');
  return wrapperFor(fn, siteFor(fn, name, options, at)) as T;
}
