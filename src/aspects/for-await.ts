const { apply } = Reflect;

/** What a `for await` iterates in place of `source`, so that each wait goes through `mark`. */
export function markingEach(source: unknown, mark: (awaited: unknown) => unknown): unknown {
  const iterable = source as Partial<AsyncIterable<unknown> & Iterable<unknown>> | null | undefined;
  const openAsync = iterable?.[Symbol.asyncIterator];
  const open = openAsync ?? iterable?.[Symbol.iterator];
  // The loop itself throws the right error for this.
  if (typeof open !== 'function') return source;

  const steps = apply(open, source, []) as Iterator<unknown>;
  const { next } = steps;
  const marking = {
    next(): unknown {
      const step = apply(next, steps, []) as IteratorResult<unknown>;
      if (openAsync) return mark(step);
      // Of a synchronous iterator it is the values that are awaited.
      return Object(step) !== step || step.done ? step : { done: false, value: mark(step.value) };
    },
    get return(): unknown {
      const close = steps.return;
      return close && (() => apply(close, steps, []) as unknown);
    },
  };
  return { [openAsync ? Symbol.asyncIterator : Symbol.iterator]: () => marking };
}
