// The application may have replaced the global with a library; `await` uses this one regardless.
const NativePromise = (async () => {})().constructor as PromiseConstructor;
const { then } = NativePromise.prototype;

/**
 * What to await in place of `value`, to learn when it settles. It treats `value` as `await` does:
 * a thenable is started, and a native promise's own `then` is not called.
 */
export function whenSettled(value: unknown, settled: (rejected: boolean) => void): unknown {
  return then.call(
    NativePromise.resolve(value),
    (result) => {
      settled(false);
      return result;
    },
    (thrown: unknown) => {
      settled(true);
      throw thrown;
    },
  );
}

/** What a `for await` iterates in place of `source`, so that each wait goes through `mark`. */
export function markingEach(source: unknown, mark: (awaited: unknown) => unknown): unknown {
  const iterable = source as Partial<AsyncIterable<unknown> & Iterable<unknown>> | null | undefined;
  const openAsync = iterable?.[Symbol.asyncIterator];
  const open = openAsync ?? iterable?.[Symbol.iterator];
  // The loop itself throws the right error for this.
  if (typeof open !== 'function') return source;

  const steps = (open as () => Iterator<unknown>).call(source);
  const { next } = steps;
  const marking = {
    next(): unknown {
      const step = next.call(steps);
      if (openAsync) return mark(step);
      // Of a synchronous iterator it is the values that are awaited.
      return Object(step) !== step || step.done ? step : { done: false, value: mark(step.value) };
    },
    get return(): unknown {
      return steps.return?.bind(steps);
    },
  };
  return { [openAsync ? Symbol.asyncIterator : Symbol.iterator]: () => marking };
}
