import type { Activity } from '../activity/activity.js';
import type { CallSite } from '../activity/call-site.js';
import { current, runIn } from '../activity/context.js';
import { begin, newActivity } from '../recording/begin.js';
import { fail, succeed } from '../recording/end.js';
import { markYield } from '../recording/markers.js';
import { removeOpen } from '../recording/open-activities.js';
import { watch } from '../recording/watchdog.js';
import type { AnyFunction } from './settle.js';

type Step = IteratorResult<unknown, unknown>;
type AnyGenerator = Generator<unknown, unknown> | AsyncGenerator<unknown, unknown>;

/**
 * Makes each step of `generator` run in one activity, beneath the one that is current now. It
 * begins at the first step and ends once. The generator stays the same object.
 */
export function timeGenerator(
  site: CallSite,
  generator: AnyGenerator,
  receiver: unknown,
  args: ArrayLike<unknown> | undefined,
  isAsync: boolean,
): void {
  let parent = current();
  if (!site.isOn() || parent?.trace.muted) return;
  let activity: Activity | undefined;
  let runningSteps = 0;

  function started(): Activity {
    const opened = newActivity(site, parent, false);
    opened.receiver = receiver;
    opened.args = args;
    parent = receiver = args = undefined;
    begin(opened);
    return opened;
  }

  function stepped(step: Step): Step {
    // A generator that waits for its consumer is not hanging, and may never be resumed.
    if (--runningSteps === 0) removeOpen(activity!);
    if (step.done) succeed(activity!, step.value);
    else markYield(activity!, step.value);
    return step;
  }

  function failed(thrown: unknown): never {
    fail(activity!, thrown);
    throw thrown;
  }

  function timed(resume: AnyFunction): AnyFunction {
    return function (this: unknown, ...input: unknown[]) {
      const isReentry = !isAsync && runningSteps > 0;
      if (this !== generator || isReentry || activity?.outcome !== undefined) {
        return Reflect.apply(resume, this, input);
      }
      activity ??= started();
      runningSteps++;
      let step: unknown;
      try {
        step = runIn(activity, resume, this, input);
      } catch (thrown) {
        failed(thrown);
      }
      if (!isAsync) return stepped(step as Step);
      watch(activity);
      return (step as Promise<Step>).then(stepped, failed);
    };
  }

  for (const method of ['next', 'return', 'throw'] as const) {
    const value = timed(generator[method]);
    Object.defineProperty(generator, method, { value, writable: true, configurable: true });
  }
}
