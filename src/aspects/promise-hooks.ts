import { createHook, executionAsyncId } from 'node:async_hooks';
import { promiseOf } from './promises.js';

/** Stands for one promise while the hooks are on. */
export type PromiseKey = object | number | undefined;

/** Called for every promise of the process, so these must be quick, and must not throw. */
export interface PromiseListener {
  /** `child` was made by chaining on `parent`, or by the async function whose promise that is. */
  derived(child: PromiseKey, parent: PromiseKey): void;
  settled(promise: PromiseKey): void;
}

export interface PromiseHooks {
  keyOf(promise: object): PromiseKey;
  stop(): void;
}

/** Switches V8's promise hooks on. */
export function hookPromises({ derived, settled }: PromiseListener): PromiseHooks {
  const { promiseHooks } = process.getBuiltinModule('node:v8');
  const id = Object.getOwnPropertySymbols(promiseOf(undefined)).find(
    ({ description }) => description === 'async_id_symbol',
  );
  if (id === undefined) {
    const stop = promiseHooks.createHook({ init: derived, settled }) as () => void;
    return { keyOf: (promise) => promise, stop };
  }

  // `async_hooks` has an `init` hook of V8's already, as it has on Node 20 and 22. With a second
  // one, a stack overflow that the application would have caught ends the process.
  const keyOf = (promise: object): PromiseKey => (promise as Record<symbol, number>)[id];
  const stopSettled = promiseHooks.onSettled((promise) => settled(keyOf(promise)));
  const init = createHook({
    init(child, type, parent) {
      // A promise that has no parent is given the running callback's id in its place.
      if (type === 'PROMISE' && parent !== executionAsyncId()) derived(child, parent);
    },
  }).enable();
  return {
    keyOf,
    stop() {
      init.disable();
      stopSettled();
    },
  };
}
