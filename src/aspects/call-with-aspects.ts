import type { AspectCall, AspectHooks } from './aspect-hooks.js';
import type { Shape } from './function-shape.js';
import { namedAspect } from './named-aspects.js';
import { runAspect } from './run-aspect.js';
import { whenSettled, type AnyFunction } from './settle.js';
import { markingEach } from './for-await.js';
import type { WovenCall, WovenFunction } from './woven-code.js';

/** One call of a function to which rules gave aspects. They run within its activity. */
export class CallWithAspects implements WovenCall {
  /** The aspects that want to hear of awaits, outermost first. */
  private readonly watchers = new Map<AspectHooks, AspectCall>();

  constructor(private readonly site: WovenCall & Shape & { woven: WovenFunction }) {}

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
