import type { Activity } from '../activity/activity.js';
import { CallSite } from '../activity/call-site.js';
import { current, runner } from '../activity/context.js';
import { settings, type Settings } from '../activity/settings.js';
import { beginCall } from '../recording/begin.js';
import { fail } from '../recording/end.js';
import { beginAwait, endAwait } from '../recording/markers.js';
import type { AspectCall, AspectHooks } from './aspect-hooks.js';
import { displayPath } from './caller-location.js';
import type { Shape } from './function-shape.js';
import { timeGenerator } from './generators.js';
import { enterHandMark, handMarkOf, isHandMarkOf } from './hand-marks.js';
import { namedAspect } from './named-aspects.js';
import { runAspect } from './run-aspect.js';
import { isPlainPromise, settle, type AnyFunction } from './settle.js';
import { markingEach, whenSettled } from './watch-await.js';

/**
 * What woven code says of one function. Bundles outlive the version that wove them, so this and
 * `WovenCall` may gain members, but must not lose or change any.
 */
export interface WovenFunction {
  /** The same in every thread and every build. */
  readonly key: string;
  readonly name: string;
  readonly file: string;
  readonly line: number;
  readonly parameters: readonly string[];
  /** Absent if it only has aspects. */
  readonly profile?: string | undefined;
  readonly aspects?: readonly string[] | undefined;
  readonly async?: true | undefined;
  readonly generator?: true | undefined;
  /** An async function without an await, whose body is handed over as a synchronous one. */
  readonly synchronousBody?: true | undefined;
}

/** What a woven function calls while its site is on. */
export interface WovenCall {
  /** Runs the body. The key is there for `wrap`, which finds it in the function's text. */
  runWoven(key: string, body: AnyFunction, receiver: unknown, args: ArrayLike<unknown>): unknown;
  /** Returns what to await in place of `value`. */
  mark(value: unknown, label: string): unknown;
  /** Returns what to iterate with `for await` in place of `source`. */
  markEach(source: unknown, label: string): unknown;
}

/** The run-time side of one woven function. */
export class WovenSite implements WovenCall, Shape {
  readonly isAsync: boolean;
  readonly isGenerator: boolean;
  private readonly site: CallSite | undefined;
  private readonly hasAspects: boolean;
  private readonly adoptsResult: boolean;
  /** Settings that switch it off. One comparison is small enough for V8 to inline everywhere. */
  private offUnder: Settings | undefined = undefined;

  constructor(readonly woven: WovenFunction) {
    const { key, name, profile, parameters, file, line } = woven;
    this.isAsync = woven.async === true;
    this.isGenerator = woven.generator === true;
    this.hasAspects = woven.aspects !== undefined;
    this.adoptsResult = woven.synchronousBody === true;
    // What a mark hides stays hidden when the function is called without it.
    const notLogged = handMarkOf(key)?.notLogged;
    this.site =
      profile === undefined
        ? undefined
        : new CallSite({
            name,
            profile,
            parameters,
            notLogged,
            sharesNotLogged: true,
            file: displayPath(file),
            line,
          });
  }

  /** Called first in every call. With nothing returned, the body runs directly. */
  enter(): WovenCall | undefined {
    return this.offUnder === settings ? undefined : this.enterUnlessOff();
  }

  private enterUnlessOff(): WovenCall | undefined {
    if (this.hasAspects) return new CallWithAspects(this);
    if (this.site!.isOn()) return this;
    this.offUnder = settings;
    return undefined;
  }

  // As in `wrap`, the call is made from here: a frame more would push the application's out of
  // its stack traces.
  runWoven(_key: string, body: AnyFunction, receiver: unknown, given: ArrayLike<unknown>): unknown {
    const { site, isAsync, adoptsResult } = this;
    const args = passed(given);
    if (site === undefined || this.isRecordedByHand()) return Reflect.apply(body, receiver, args);
    if (this.isGenerator) {
      const generator = Reflect.apply(body, receiver, args) as Generator;
      timeGenerator(site, generator, receiver, args, isAsync);
      return generator;
    }
    const activity = beginCall(site, receiver, args);
    if (activity === undefined) return Reflect.apply(body, receiver, args);
    let result: unknown;
    try {
      result = runner.run(activity, Reflect.apply, body, receiver, args);
      if (adoptsResult && isOtherThenable(result)) result = runner.run(activity, adopt, result);
    } catch (thrown) {
      fail(activity, thrown);
      throw thrown;
    }
    return settle(activity, result, isAsync && !adoptsResult);
  }

  mark(value: unknown, label: string): unknown {
    const wait = beginAwait(this.markedActivity(), label);
    return wait === undefined ? value : whenSettled(value, (rejected) => endAwait(wait, rejected));
  }

  markEach(source: unknown, label: string): unknown {
    if (this.markedActivity() === undefined) return source;
    return markingEach(source, (step) => this.mark(step, label));
  }

  private isRecordedByHand(): boolean {
    const { key, name } = this.woven;
    // A generator's activity opens at its first step, so there is none to look at yet.
    if (this.isGenerator) return handMarkOf(key) !== undefined;
    const activity = current();
    return (
      activity !== undefined && isHandMarkOf(activity.site, key, name) && enterHandMark(activity)
    );
  }

  /** This call's own activity, if its awaits are to be marked. */
  private markedActivity(): Activity | undefined {
    const activity = current();
    if (activity === undefined) return undefined;
    const { site, woven } = this;
    const wanted =
      activity.profile.includeAwaitedTask || (site?.isOn() && site.profile.includeAwaitedTask);
    if (!wanted) return undefined;
    const isOwn = activity.site === site || isHandMarkOf(activity.site, woven.key, woven.name);
    return isOwn ? activity : undefined;
  }
}

/** An async function that returns a lazy query runs it, and that is part of its call. */
async function adopt(thenable: unknown): Promise<unknown> {
  return thenable;
}

function isOtherThenable(value: unknown): boolean {
  return typeof value === 'object' && value !== null && 'then' in value && !isPlainPromise(value);
}

/** Woven code lists every declared parameter; the last ones may not have been passed. */
function passed(args: ArrayLike<unknown>): ArrayLike<unknown> {
  if (Array.isArray(args)) while (args.length > 0 && args.at(-1) === undefined) args.pop();
  return args;
}

/** One call of a function to which rules gave aspects. They run within its activity. */
class CallWithAspects implements WovenCall {
  /** The aspects that want to hear of awaits, outermost first. */
  private readonly watchers = new Map<AspectHooks, AspectCall>();

  constructor(private readonly site: WovenSite) {}

  runWoven(key: string, body: AnyFunction, receiver: unknown, args: ArrayLike<unknown>): unknown {
    const { site, watchers } = this;
    const { name, parameters, aspects = [], synchronousBody } = site.woven;
    const declared = synchronousBody
      ? async (...given: unknown[]) => Reflect.apply(body, receiver, given) as unknown
      : body;
    const surrounded = aspects.reduceRight((inner, aspect): AnyFunction => {
      const hooks = namedAspect(aspect);
      if (hooks === undefined) return inner;
      return (...given: unknown[]) => {
        const call = { name, receiver, args: given, parameters, state: undefined };
        if (hooks.onYield ?? hooks.onResume) watchers.set(hooks, call);
        return runAspect(hooks, call, inner, site);
      };
    }, declared);
    return site.runWoven(key, surrounded, receiver, args);
  }

  mark(value: unknown, label: string): unknown {
    if (this.watchers.size === 0) return this.site.mark(value, label);
    const watchers = [...this.watchers];
    for (const [hooks, call] of watchers.toReversed()) hooks.onYield?.(call, value);
    return whenSettled(this.site.mark(value, label), () => {
      for (const [hooks, call] of watchers) hooks.onResume?.(call);
    });
  }

  markEach(source: unknown, label: string): unknown {
    return markingEach(source, (step) => this.mark(step, label));
  }
}
