import { types } from 'node:util';
import type { Activity } from '../activity/activity.js';
import type { CallSite } from '../activity/call-site.js';
import { canEnter, current, runIn } from '../activity/context.js';
import { onStack } from '../activity/on-stack.js';
import { asOwnWork } from '../activity/own-work.js';
import { ownData } from '../format/reflection.js';
import { begin, newActivity } from '../recording/begin.js';
import { fail, succeed } from '../recording/end.js';
import { markYield } from '../recording/markers.js';
import { removeOpen } from '../recording/open-activities.js';
import { pause, resume } from '../recording/running.js';
import { suspend, whenSettled, type AnyFunction } from './settle.js';

type Steps = Record<'next' | 'return' | 'throw', AnyFunction>;

const { apply } = Reflect;

/**
 * Makes each step of `generator` run in one activity, beneath the one that is current now. It
 * begins at the first step and ends once. The generator stays the same object, and is returned.
 */
export function timeGenerator(
  site: CallSite,
  generator: unknown,
  receiver: unknown,
  args: ArrayLike<unknown> | undefined,
  isAsync: boolean,
): unknown {
  let parent: Activity | undefined;
  let activity: Activity | undefined;
  let runningSteps = 0;

  function start(): void {
    activity = newActivity(site, parent, false);
    activity.receiver = receiver;
    activity.args = args;
    parent = receiver = args = undefined;
    begin(activity);
  }

  function noteStep(threw: boolean, step: unknown): void {
    if (!isAsync) pause(activity!);
    if (threw) return fail(activity!, step);
    // A generator that waits for its consumer is not hanging, and may never be resumed.
    if (--runningSteps === 0) removeOpen(activity!);
    // `yield*` passes on the steps of any iterator, whose getters are not ours to run.
    const plain = types.isProxy(step) ? {} : (step as object);
    const value = ownData(plain, 'value');
    if (ownData(plain, 'done') !== true) markYield(activity!, value);
    // Woven code closes an async generator with the generator itself as the result.
    else succeed(activity!, value === generator ? undefined : value);
  }

  const stepped = (threw: boolean, step: unknown): void => asOwnWork(noteStep, threw, step);

  function timed(method: AnyFunction): AnyFunction {
    return function (this: unknown, ...input: unknown[]) {
      const isReentry = !isAsync && runningSteps > 0;
      if (activity === undefined && this === generator) asOwnWork(start);
      if (this !== generator || isReentry || activity === undefined || activity.outcome) {
        return apply(method, this, input) as unknown;
      }
      runningSteps++;
      resume(activity);
      onStack.calls++;
      let step: unknown;
      try {
        step = runIn(activity, method, this, input);
      } catch (thrown) {
        stepped(true, thrown);
        throw thrown;
      } finally {
        onStack.calls--;
      }
      if (isAsync) {
        asOwnWork(suspend, activity);
        return whenSettled(step, stepped);
      }
      stepped(false, step);
      return step;
    };
  }

  asOwnWork(() => {
    if (!canEnter()) return;
    parent = current();
    if (parent?.trace.muted) return;
    for (const method of ['next', 'return', 'throw'] as const) {
      const value = timed((generator as Steps)[method]);
      Object.defineProperty(generator, method, { value, writable: true, configurable: true });
    }
  });
  return generator;
}
