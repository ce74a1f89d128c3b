import type { AspectCall, AspectHooks } from './aspect-hooks.js';
import type { Shape } from './function-shape.js';
import { isPlainPromise } from './promises.js';
import type { AnyFunction } from './settle.js';

type Step = IteratorResult<unknown, unknown>;

/** One call of `fn` within an aspect's hooks. */
export function runAspect(
  hooks: AspectHooks,
  call: AspectCall,
  fn: AnyFunction,
  { isAsync, isGenerator }: Shape,
): unknown {
  const proceed = (args = call.args): unknown => Reflect.apply(fn, call.receiver, args);
  const start = (): unknown => (hooks.intercept ? hooks.intercept(call, proceed) : proceed());
  if (isGenerator) return (isAsync ? aroundAsyncSteps : aroundSteps)(hooks, call, start);
  return isAsync ? aroundAsync(hooks, call, start) : around(hooks, call, start);
}

function succeeded<T>(hooks: AspectHooks, call: AspectCall, result: T): T {
  try {
    hooks.onSuccess?.(call, result);
  } finally {
    hooks.onExit?.(call);
  }
  return result;
}

function failed(hooks: AspectHooks, call: AspectCall, error: unknown): never {
  try {
    hooks.onException?.(call, error);
  } finally {
    hooks.onExit?.(call);
  }
  throw error;
}

function around(hooks: AspectHooks, call: AspectCall, start: () => unknown): unknown {
  hooks.onEntry?.(call);
  let result: unknown;
  try {
    result = start();
  } catch (error) {
    failed(hooks, call, error);
  }
  const watchesEnd = hooks.onSuccess ?? hooks.onException ?? hooks.onExit;
  if (!watchesEnd || !isPlainPromise(result)) return succeeded(hooks, call, result);
  return result.then(
    (value) => succeeded(hooks, call, value),
    (error: unknown) => failed(hooks, call, error),
  );
}

/** An async function always answers with a promise, whatever its hooks return or throw. */
async function aroundAsync(
  hooks: AspectHooks,
  call: AspectCall,
  start: () => unknown,
): Promise<unknown> {
  hooks.onEntry?.(call);
  let result: unknown;
  try {
    result = await start();
  } catch (error) {
    failed(hooks, call, error);
  }
  return succeeded(hooks, call, result);
}

// A generator that is closed early has neither returned nor thrown here; that is a success.

function* aroundSteps(hooks: AspectHooks, call: AspectCall, start: () => unknown): Generator {
  hooks.onEntry?.(call);
  let result: unknown;
  let threw = false;
  try {
    const steps = (start() as Iterable<unknown>)[Symbol.iterator]();
    const watched = watchSteps(hooks, call, steps, (step, note) => note(step as Step));
    return (result = yield* { [Symbol.iterator]: () => watched as Iterator<unknown> });
  } catch (error) {
    threw = true;
    return failed(hooks, call, error);
  } finally {
    if (!threw) succeeded(hooks, call, result);
  }
}

async function* aroundAsyncSteps(
  hooks: AspectHooks,
  call: AspectCall,
  start: () => unknown,
): AsyncGenerator {
  hooks.onEntry?.(call);
  let result: unknown;
  let threw = false;
  try {
    const source = start() as Partial<AsyncIterable<unknown>> & Iterable<unknown>;
    const steps = source[Symbol.asyncIterator]?.() ?? source[Symbol.iterator]();
    const watched = watchSteps(hooks, call, steps, async (step, note) =>
      note((await step) as Step),
    );
    return (result = yield* { [Symbol.asyncIterator]: () => watched as AsyncIterator<unknown> });
  } catch (error) {
    threw = true;
    return failed(hooks, call, error);
  } finally {
    if (!threw) succeeded(hooks, call, result);
  }
}

/** An iterator that tells the hooks of each pause. `whenReady` hides whether steps are promises. */
function watchSteps(
  hooks: AspectHooks,
  call: AspectCall,
  steps: Iterator<unknown> | AsyncIterator<unknown>,
  whenReady: (step: unknown, note: (step: Step) => Step) => unknown,
): object {
  let paused = false;
  const note = (step: Step): Step => {
    paused = !step.done;
    if (paused) hooks.onYield?.(call, step.value);
    return step;
  };
  const forward = (resume: ((input: never) => unknown) | undefined): unknown =>
    resume &&
    ((input: never) => {
      if (paused) hooks.onResume?.(call);
      paused = false;
      return whenReady(resume.call(steps, input), note);
    });
  return { next: forward(steps.next), return: forward(steps.return), throw: forward(steps.throw) };
}
