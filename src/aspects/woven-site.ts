import type { Activity } from '../activity/activity.js';
import { CallSite } from '../activity/call-site.js';
import { canEnter, current, runner } from '../activity/context.js';
import { onStack } from '../activity/on-stack.js';
import { asOwnWork, keepLastMatch } from '../activity/own-work.js';
import { settings, type Settings } from '../activity/settings.js';
import { safeRoute } from '../format/route.js';
import { beginCall, mayRecord } from '../recording/begin.js';
import { fail, succeed } from '../recording/end.js';
import { beginAwait, endAwait } from '../recording/markers.js';
import { pause, resume } from '../recording/running.js';
import { gate } from '../recording/rest/gate.js';
import { Rest, type Countdown } from '../recording/rest/rest.js';
import { CallWithAspects } from './call-with-aspects.js';
import { displayPath } from './caller-location.js';
import { isStackOverflow } from './failed-at-rest.js';
import type { Shape } from './function-shape.js';
import { timeGenerator } from './generators.js';
import { enterHandMark, handMarkOf, isHandMarkOf } from './hand-marks.js';
import {
  RestedCall,
  failRested,
  openInPlace,
  type InPlaceCall,
  type Recordable,
} from './in-place.js';
import { adopted, chain, mayBeThenable, nextMicrotask } from './promises.js';
import { endUntouched, endWith, whenSettled, type AnyFunction } from './settle.js';
import { markingEach } from './for-await.js';
import type { WovenCall, WovenEntrance, WovenFunction } from './woven-code.js';

const { apply } = Reflect;
const { isArray } = Array;
const { bind } = Function.prototype;

/**
 * The run-time side of one woven function. That function may be the application's replacement for
 * any built-in, so outside `asOwnWork` nothing here calls one that was not taken at import.
 */
export class WovenSite implements WovenEntrance, WovenCall, Recordable, Shape, Countdown {
  readonly isAsync: boolean;
  readonly isGenerator: boolean;
  /** Made at the first call, unless the function only has aspects. */
  site: CallSite | undefined = undefined;
  left = 0;
  readonly rest: Rest = new Rest(this);
  private readonly hasAspects: boolean;
  private readonly adoptsResult: boolean;
  /** How many parameters stand before a rest parameter. */
  private readonly fixedCount: number;
  /** Settings that switch it off. One comparison is small enough for V8 to inline everywhere. */
  private offUnder: Settings | undefined = undefined;
  private checkedUnder: Settings | undefined = undefined;
  private isOn = false;
  /**
   * Every call is opened until its function rests, so V8 would copy that work into each woven
   * function, and have no room left for the application's own. It cannot when each site has its own.
   */
  private readonly openOutOfLine: WovenSite['open'] = apply(bind, this.openCall, [this]);

  constructor(readonly woven: WovenFunction) {
    const { parameters } = woven;
    this.isAsync = woven.async === true;
    this.isGenerator = woven.generator === true;
    this.hasAspects = woven.aspects !== undefined;
    this.adoptsResult = woven.synchronousBody === true;
    this.fixedCount = parameters.length - (parameters[parameters.length - 1]?.[0] === '.' ? 1 : 0);
    if (woven.readsLastMatch) keepLastMatch();
  }

  enter(): WovenCall | undefined {
    return this.offUnder === settings ? undefined : this.enterUnlessOff();
  }

  private enterUnlessOff(): WovenCall | undefined {
    if (this.hasAspects) return new CallWithAspects(this);
    return this.isRecorded() ? this : undefined;
  }

  isAwake(): boolean {
    return this.offUnder !== settings && --this.left < gate.bar;
  }

  open(receiver: unknown, given: ArrayLike<unknown>): InPlaceCall | undefined {
    return this.openOutOfLine(receiver, given);
  }

  private openCall(receiver: unknown, given: ArrayLike<unknown>): InPlaceCall | undefined {
    if (!this.isRecorded()) return void this.rest.takeBack();
    return asOwnWork(openInPlace, this, receiver, this.passed(given));
  }

  caught(
    thrown: unknown,
    call: InPlaceCall | undefined,
    receiver?: unknown,
    args?: ArrayLike<unknown>,
  ): void {
    if (call) call.close(true, thrown);
    if ((call && !(call instanceof RestedCall)) || !this.rest.isResting) return;
    if (isStackOverflow(thrown) || !this.isRecorded()) return;
    asOwnWork(() => {
      // A mark that was put on the function later records the failure itself.
      if (!handMarkOf(this.woven.key)) failRested(this.rest, thrown, receiver, this.passed(args!));
    });
  }

  /** Where `@log` or `wrap` is on the function too, that mark's activity stands for the call. */
  begin(receiver: unknown, args: unknown[]): Activity | undefined {
    if (!canEnter()) return undefined;
    const { key, name } = this.woven;
    const above = current();
    const isMarked = above && isHandMarkOf(above.site, key, name) && enterHandMark(above);
    return isMarked ? undefined : beginCall(this.site!, receiver, args);
  }

  private isRecorded(): boolean {
    if (!mayRecord()) return false;
    if (this.checkedUnder !== settings) asOwnWork(() => this.check());
    return this.isOn;
  }

  private check(): void {
    const { key, name, profile, parameters, file, line } = this.woven;
    if (profile !== undefined) {
      this.site ??= new CallSite({
        // A handler may be named by its route.
        name: name.includes('/') ? safeRoute(name) : name,
        profile,
        parameters,
        // What a mark hides stays hidden when the function is called without it.
        notLogged: handMarkOf(key)?.notLogged,
        sharesNotLogged: true,
        isWoven: true,
        mayRest: this.woven.mayRest && handMarkOf(key) === undefined,
        file: displayPath(file),
        line,
      });
      this.rest.site = this.site;
      this.isOn = this.site.isOn();
    }
    this.checkedUnder = settings;
    if (!this.isOn && !this.hasAspects) this.offUnder = settings;
  }

  // As in `wrap`, the call is made from here: a frame more would push the application's out of
  // its stack traces.
  runWoven(_key: string, body: AnyFunction, receiver: unknown, given: ArrayLike<unknown>): unknown {
    const { isAsync, adoptsResult } = this;
    const args = this.passed(given);
    if (this.hasAspects && !this.isRecorded()) return apply(body, receiver, args);
    if (this.isGenerator) {
      const generator: unknown = apply(body, receiver, args);
      // A mark's activity opens at the first step, so there is none to look at yet.
      if (asOwnWork(handMarkOf, this.woven.key) !== undefined) return generator;
      return timeGenerator(this.site!, generator, receiver, args, isAsync);
    }
    const activity = asOwnWork(beginOf, this, receiver, args);
    if (activity === undefined) {
      const plain: unknown = apply(body, receiver, args);
      return adoptsResult && mayBeThenable(plain) ? adopted(plain) : plain;
    }
    let result: unknown;
    onStack.calls++;
    try {
      result = runner.run(activity, apply, body, receiver, args);
    } catch (thrown) {
      fail(activity, thrown);
      throw thrown;
    } finally {
      onStack.calls--;
    }
    if (!isAsync) return endUntouched(activity, result);
    // Woven code awaits what it gets from here, so the promise is handled in any case.
    if (!adoptsResult) return endWith(activity, result);
    // An async function that returns a lazy query runs it, and that is part of its call.
    if (mayBeThenable(result)) return endWith(activity, runner.run(activity, adopted, result));
    succeed(activity, result);
    return result;
  }

  mark(value: unknown, label: string): unknown {
    const activity = asOwnWork(ownActivity, this);
    if (activity === undefined) return value;
    const isMarked =
      activity.profile.includeAwaitedTask || (this.isOn && this.site!.profile.includeAwaitedTask);
    const wait = isMarked ? beginAwait(activity, label) : undefined;
    const stopped = (): void => asOwnWork(pause, activity);
    const awaited = whenSettled(value, (rejected) => {
      endAwait(wait, rejected);
      // These two stand directly before and after the function's own turn in the microtask queue.
      nextMicrotask(() => resume(activity));
      void chain(awaited, stopped, stopped);
    });
    return awaited;
  }

  markEach(source: unknown, label: string): unknown {
    if (asOwnWork(ownActivity, this) === undefined) return source;
    return markingEach(source, (step) => this.mark(step, label));
  }

  /**
   * The arguments as a list that the body cannot change. Woven code's own list is copied too: were
   * it held, V8 would make the next ones in the old generation, with all that they refer to.
   */
  private passed(given: ArrayLike<unknown>): unknown[] {
    const args = apply(listOf, undefined, given) as unknown[];
    if (!isArray(given)) return args;
    // Woven code lists every declared parameter. Unless a rest parameter has items, the last ones
    // may not have been passed.
    let { length } = args;
    if (length <= this.fixedCount) while (length > 0 && args[length - 1] === undefined) length--;
    if (length < args.length) args.length = length;
    return args;
  }
}

function listOf(...items: unknown[]): unknown[] {
  return items;
}

function beginOf(fn: WovenSite, receiver: unknown, args: unknown[]): Activity | undefined {
  return fn.begin(receiver, args);
}

/** This call's own activity, if it has one. */
function ownActivity({ site, woven }: WovenSite): Activity | undefined {
  const activity = current();
  if (activity === undefined) return undefined;
  const isOwn = activity.site === site || isHandMarkOf(activity.site, woven.key, woven.name);
  return isOwn ? activity : undefined;
}
