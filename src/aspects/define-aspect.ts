import type { AspectHooks } from './aspect-hooks.js';
import { decorate, type MemberDecorator } from './decorate.js';
import { disguise } from './disguise.js';
import { functionShape } from './function-shape.js';
import type { Marking, Naming } from './marking.js';
import { nameAspect } from './named-aspects.js';
import { parameterNames } from './parameter-names.js';
import { runAspect } from './run-aspect.js';
import type { AnyFunction } from './settle.js';

/** A decorator for a method, an accessor or a class. `wrap(fn, aspect)` takes it as well. */
export type Aspect = MemberDecorator;

const HOOKS = ['onEntry', 'onSuccess', 'onException', 'onExit', 'onYield', 'onResume', 'intercept'];

const markings = new WeakMap<object, Marking>();

/** What `value` puts around a function, if it is an aspect. */
export function markingOf(value: unknown): Marking | undefined {
  return markings.get(value as object);
}

export function defineAspect<State>(definition: AspectHooks<State>): Aspect {
  const hooks = checked(definition);
  const marked = new WeakSet<AnyFunction>();
  const marking: Marking = {
    label: 'An aspect',
    isOn: (fn) => marked.has(fn),
    around(fn, naming) {
      const wrapper = surround(fn, hooks, naming);
      marked.add(wrapper);
      return wrapper;
    },
  };
  const aspect = (...decorated: unknown[]): unknown => {
    if (decorated.length > 1 || typeof decorated[0] === 'function') {
      return decorate(decorated, marking);
    }
    throw new TypeError('An aspect is used without parentheses: @aspect, or wrap(fn, aspect).');
  };
  markings.set(aspect, marking);
  if (hooks.name !== undefined) nameAspect(hooks.name, hooks);
  return aspect as Aspect;
}

function checked(definition: unknown): AspectHooks {
  if (typeof definition !== 'object' || definition === null) {
    throw new TypeError(`defineAspect() takes an object with any of name, ${HOOKS.join(', ')}.`);
  }
  for (const [key, value] of Object.entries(definition)) {
    const expected = key === 'name' ? 'string' : 'function';
    if (key === 'name' || HOOKS.includes(key)) {
      if (value === undefined || typeof value === expected) continue;
      throw new TypeError(`defineAspect(): ${key} must be a ${expected}.`);
    }
    // A misspelt hook would silently never run. An instance of a class may have fields, though.
    if (Object.getPrototypeOf(definition) === Object.prototype || /^on[A-Z]/.test(key)) {
      throw new TypeError(`defineAspect() has no hook "${key}"; it takes ${HOOKS.join(', ')}.`);
    }
  }
  return definition;
}

function surround(fn: AnyFunction, hooks: AspectHooks, naming: Naming): AnyFunction {
  const shape = functionShape(fn);
  let name: string | undefined;
  let parameters: readonly string[] | undefined;

  function wrapper(this: unknown, ...args: unknown[]): unknown {
    if (new.target !== undefined) {
      return Reflect.construct(fn, args, new.target === wrapper ? fn : new.target);
    }
    name ??= typeof naming === 'string' ? naming : naming(this);
    parameters ??= parameterNames(String(fn));
    return runAspect(
      hooks,
      { name, receiver: this, args, parameters, state: undefined },
      fn,
      shape,
    );
  }

  disguise(wrapper, fn);
  return wrapper;
}
