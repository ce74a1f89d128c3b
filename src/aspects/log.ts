import { functionName, prototypesOf } from '../format/reflection.js';
import { callerLocation, type Location } from './caller-location.js';
import type { AnyFunction } from './settle.js';
import { memberName, ownerName, wrapClass } from './members.js';
import { logOptions, siteFor, wrapperFor, type LogOptions } from './wrapper.js';

type AnyClass = abstract new (...args: never[]) => unknown;

/** A decorator for a method, an accessor or a class, in the standard and the legacy form. */
export interface MemberDecorator {
  <T>(
    value: T,
    context:
      | ClassMethodDecoratorContext
      | ClassGetterDecoratorContext
      | ClassSetterDecoratorContext
      | ClassDecoratorContext,
  ): T;
  <This, V>(
    value: ClassAccessorDecoratorTarget<This, V>,
    context: ClassAccessorDecoratorContext<This, V>,
  ): ClassAccessorDecoratorResult<This, V>;
  <T>(target: object, key: string | symbol, descriptor: TypedPropertyDescriptor<T>): void;
  (target: AnyClass): void;
}

/** `@log`, `@log('Profile')` or `@log({ profile, name, notLogged })`. */
export interface LogDecorator extends MemberDecorator {
  (profileOrOptions?: string | LogOptions): MemberDecorator;
}

const FIELD = '@log cannot decorate a field. Make it a method, or write `name = wrap(() => …)`.';

/** The class that declares `key`, of those that `receiver` is an instance or a subclass of. */
function declaringClass(receiver: unknown, key: string | symbol, timed: AnyFunction): string {
  const chain =
    Object(receiver) === receiver ? [receiver as object, ...prototypesOf(receiver as object)] : [];
  const declares = (holder: object): boolean =>
    Object.values(Object.getOwnPropertyDescriptor(holder, key) ?? {}).includes(timed);
  return ownerName(
    chain.find(declares) ?? chain.findLast((each) => Object.hasOwn(each, key)) ?? receiver,
  );
}

function standard(
  value: unknown,
  context: DecoratorContext,
  options: LogOptions,
  at: Location,
): unknown {
  if (context.kind === 'field') throw new TypeError(FIELD);
  if (context.kind === 'class') {
    wrapClass(value as AnyFunction, context.name ?? '', options, at);
    return value;
  }
  const time = (fn: AnyFunction, accessor: string): AnyFunction => {
    // A standard decorator is not told its class, so the first instance or call has to say it.
    let owner: string | undefined;
    const timed = wrapperFor(fn, (receiver) => {
      owner ??= declaringClass(receiver, context.name, timed);
      return siteFor(fn, options.name ?? memberName(owner, context.name, accessor), options, at);
    });
    context.addInitializer(function (this: unknown) {
      owner ??= declaringClass(this, context.name, timed);
    });
    return timed;
  };
  if (context.kind === 'accessor') {
    const { get, set } = value as Record<'get' | 'set', AnyFunction>;
    return { get: time(get, 'get '), set: time(set, 'set ') };
  }
  return time(value as AnyFunction, { method: '', getter: 'get ', setter: 'set ' }[context.kind]);
}

function legacy(
  [target, key, descriptor]: [object, string | symbol | undefined, PropertyDescriptor | undefined],
  options: LogOptions,
  at: Location,
): unknown {
  if (key === undefined) return wrapClass(target as AnyFunction, functionName(target), options, at);
  const slots = [
    ['value', ''],
    ['get', 'get '],
    ['set', 'set '],
  ] as const;
  const filled = slots.filter(([slot]) => typeof descriptor?.[slot] === 'function');
  if (descriptor === undefined || filled.length === 0) throw new TypeError(FIELD);
  for (const [slot, accessor] of filled) {
    const fn = descriptor[slot] as AnyFunction;
    const name = options.name ?? memberName(ownerName(target), key, accessor);
    descriptor[slot] = wrapperFor(fn, siteFor(fn, name, options, at)) as () => unknown;
  }
  return descriptor;
}

function decorate(args: unknown[], options: LogOptions, at: Location): unknown {
  const [value, context] = args;
  return typeof context === 'object' && context !== null
    ? standard(value, context as DecoratorContext, options, at)
    : legacy(args as Parameters<typeof legacy>[0], options, at);
}

export const log = function log(...args: unknown[]): unknown {
  const at = callerLocation(log);
  if (args.length > 1 || typeof args[0] === 'function') return decorate(args, {}, at);
  const options = logOptions('@log', args[0]);
  return (...decorated: unknown[]) => decorate(decorated, options, at);
} as LogDecorator;
