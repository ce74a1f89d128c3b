import { functionName, prototypesOf } from '../format/reflection.js';
import type { Marking } from './marking.js';
import { memberName, ownerName, wrapClass } from './members.js';
import type { AnyFunction } from './settle.js';

/** Not a construct signature, which a class with a private constructor would not fit. */
type AnyClass = NewableFunction & { readonly prototype: object };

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

function notAField({ label }: Marking): TypeError {
  return new TypeError(
    `${label} cannot decorate a field. Make it a method, or write \`name = wrap(() => …)\`.`,
  );
}

/** The class that declares `key`, of those that `receiver` is an instance or a subclass of. */
function declaringClass(receiver: unknown, key: string | symbol, marked: AnyFunction): string {
  const chain =
    Object(receiver) === receiver ? [receiver as object, ...prototypesOf(receiver as object)] : [];
  const declares = (holder: object): boolean =>
    Object.values(Object.getOwnPropertyDescriptor(holder, key) ?? {}).includes(marked);
  return ownerName(
    chain.find(declares) ?? chain.findLast((each) => Object.hasOwn(each, key)) ?? receiver,
  );
}

function standard(value: unknown, context: DecoratorContext, marking: Marking): unknown {
  if (context.kind === 'field') throw notAField(marking);
  if (context.kind === 'class') {
    wrapClass(value as AnyFunction, context.name ?? '', marking);
    return value;
  }
  const mark = (fn: AnyFunction, accessor: string): AnyFunction => {
    // A standard decorator is not told its class, so the first instance or call has to say it.
    let owner: string | undefined;
    const marked = marking.around(fn, (receiver) => {
      owner ??= declaringClass(receiver, context.name, marked);
      return marking.name ?? memberName(owner, context.name, accessor);
    });
    context.addInitializer(function (this: unknown) {
      owner ??= declaringClass(this, context.name, marked);
    });
    return marked;
  };
  if (context.kind === 'accessor') {
    const { get, set } = value as Record<'get' | 'set', AnyFunction>;
    return { get: mark(get, 'get '), set: mark(set, 'set ') };
  }
  return mark(value as AnyFunction, { method: '', getter: 'get ', setter: 'set ' }[context.kind]);
}

function legacy(
  [target, key, descriptor]: [object, string | symbol | undefined, PropertyDescriptor | undefined],
  marking: Marking,
): unknown {
  if (key === undefined) return wrapClass(target as AnyFunction, functionName(target), marking);
  const slots = [
    ['value', ''],
    ['get', 'get '],
    ['set', 'set '],
  ] as const;
  const filled = slots.filter(([slot]) => typeof descriptor?.[slot] === 'function');
  if (descriptor === undefined || filled.length === 0) throw notAField(marking);
  for (const [slot, accessor] of filled) {
    const fn = descriptor[slot] as AnyFunction;
    const name = marking.name ?? memberName(ownerName(target), key, accessor);
    descriptor[slot] = marking.around(fn, name) as () => unknown;
  }
  return descriptor;
}

/** Applies `marking` to whatever a decorator of either form was called with. */
export function decorate(args: unknown[], marking: Marking): unknown {
  const [value, context] = args;
  return typeof context === 'object' && context !== null
    ? standard(value, context as DecoratorContext, marking)
    : legacy(args as Parameters<typeof legacy>[0], marking);
}
