import { CallSite } from '../activity/call-site.js';
import { canEnter, runner } from '../activity/context.js';
import { onStack } from '../activity/on-stack.js';
import { asOwnWork } from '../activity/own-work.js';
import { settings, type Settings } from '../activity/settings.js';
import { functionName } from '../format/reflection.js';
import { beginCall, mayRecord } from '../recording/begin.js';
import { fail } from '../recording/end.js';
import type { Location } from './caller-location.js';
import { disguise } from './disguise.js';
import { functionShape } from './function-shape.js';
import { timeGenerator } from './generators.js';
import { noteHandMark } from './hand-marks.js';
import type { Marking } from './marking.js';
import { endWith, settle, type AnyFunction } from './settle.js';
import { parameterNames } from './parameter-names.js';

/** How a function is timed and logged. */
export interface LogOptions {
  /** A profile of the config file. The default is `Default`. */
  readonly profile?: string | undefined;
  /** Replaces the function's name; for a class or an object, the part before the dot. */
  readonly name?: string | undefined;
  /** Parameters to mask, by name or by position from 0. `'return'` masks the result. */
  readonly notLogged?: readonly (string | number)[] | undefined;
}

const { apply } = Reflect;
const originals = new WeakMap<AnyFunction, AnyFunction>();

export function logOptions(entry: string, given: unknown): LogOptions {
  if (given === undefined || typeof given === 'string') return { profile: given };
  if (typeof given !== 'object' || given === null) {
    throw new TypeError(`${entry} takes a profile's name or { profile, name, notLogged }.`);
  }
  const { profile, name, notLogged, ...others } = given as LogOptions;
  const [unknown] = Object.keys(others);
  // A misspelt `notLogged` would leak what it was meant to hide.
  if (unknown !== undefined) {
    throw new TypeError(
      `${entry} has no option "${unknown}"; it takes profile, name and notLogged.`,
    );
  }
  return { profile, name, notLogged: notLogged === undefined ? undefined : [notLogged].flat() };
}

/** Timing and logging, as `@log` and `wrap` apply them at one place in the source. */
export function logging(options: LogOptions, at: Location): Marking {
  const { profile, notLogged } = options;
  return {
    label: '@log',
    name: options.name,
    isOn: (fn) => originals.has(fn),
    around(fn, naming, isOneOfMany) {
      const parameters = (): string[] => parameterNames(String(fn));
      const siteNamed = (name: string): CallSite => {
        const site = new CallSite({
          name,
          declaredName: functionName(fn),
          profile,
          notLogged,
          sharesNotLogged: isOneOfMany,
          parameters,
          ...at,
        });
        noteHandMark(site, fn);
        return site;
      };
      return wrapperFor(
        fn,
        typeof naming === 'string' ? siteNamed(naming) : (receiver) => siteNamed(naming(receiver)),
      );
    },
  };
}

/**
 * A function that times `target`. A wrapper that is wrapped again is replaced, so a call has one
 * record. `site` may be a function where the name is only known at the first call.
 */
function wrapperFor(
  target: AnyFunction,
  site: CallSite | ((receiver: unknown) => CallSite),
): AnyFunction {
  const fn = originals.get(target) ?? target;
  const { isAsync, isGenerator } = functionShape(fn);
  let { prototype } = target;
  let known = site instanceof CallSite ? site : undefined;
  let offUnder: Settings | undefined;

  function isOn(receiver: unknown): boolean {
    known ??= (site as (receiver: unknown) => CallSite)(receiver);
    if (!known.isOn()) offUnder = settings;
    return offUnder !== settings && canEnter();
  }

  function wrapper(this: unknown, ...args: unknown[]): unknown {
    // First, so that V8 forwards the arguments without gathering them.
    if (offUnder === settings && new.target === undefined) return apply(fn, this, args);
    if (new.target !== undefined) {
      // `Wrapped.prototype = …` is meant for the constructor behind it.
      if (wrapper.prototype !== prototype) fn.prototype = prototype = wrapper.prototype;
      return Reflect.construct(fn, args, new.target === wrapper ? fn : new.target);
    }
    if (!mayRecord() || !asOwnWork(isOn, this)) return apply(fn, this, args);
    if (isGenerator) return timeGenerator(known!, apply(fn, this, args), this, args, isAsync);
    const activity = asOwnWork(beginCall, known, this, args);
    if (activity === undefined) return apply(fn, this, args);
    let result: unknown;
    onStack.calls++;
    try {
      result = runner.run(activity, apply, fn, this, args);
    } catch (thrown) {
      fail(activity, thrown);
      throw thrown;
    } finally {
      onStack.calls--;
    }
    return isAsync ? endWith(activity, result) : settle(activity, result);
  }

  disguise(wrapper, target);
  originals.set(wrapper, fn);
  return wrapper;
}
