import { AsyncLocalStorage } from 'node:async_hooks';
import { Activity } from './activity.js';
import type { Bridge } from './bridge.js';
import { CallSite } from './call-site.js';
import { Trace } from './trace.js';

// Only `run` is ever used: `enterWith` would leak into the next request on a keep-alive socket.
const storage = new AsyncLocalStorage<Activity | undefined>();

/** The activity of the calling async flow. */
export function current(): Activity | undefined {
  return storage.getStore();
}

type Runner = Pick<typeof storage, 'run'>;

/**
 * Enters an activity: `runner.run(activity, Reflect.apply, fn, receiver, args)`. Timed calls use it
 * directly, since each frame of ours takes one of the ten in the application's stack traces.
 */
export let runner: Runner = storage;

export let bridge: Bridge | undefined;

export function useBridge(next: Bridge | undefined): void {
  bridge = next;
  runner = next === undefined ? storage : bridged(next);
}

function bridged(other: Bridge): Runner {
  const run = (activity: Activity | undefined, fn: () => unknown, ...args: []): unknown =>
    activity === undefined
      ? storage.run(activity, fn, ...args)
      : other.enter(activity, () => storage.run(activity, fn, ...args));
  return { run } as Runner;
}

/** Calls `fn` with `activity` current, or with none. */
export function runIn<T>(
  activity: Activity | undefined,
  fn: (...args: never[]) => T,
  receiver: unknown,
  args: ArrayLike<unknown>,
): T {
  return runner.run(activity, Reflect.apply, fn, receiver, args) as T;
}

let untraced: Activity | undefined;

/**
 * Runs our own work, an exporter or a formatter. Nothing that it starts is recorded, and its
 * timers and sockets do not keep a request alive.
 */
export function runUntraced<T>(action: () => T): T {
  if (untraced === undefined) {
    untraced = new Activity(
      new CallSite({ name: '' }),
      new Trace(0, undefined, undefined),
      undefined,
      0,
    );
    untraced.trace.muted = true;
  }
  return storage.run(untraced, action);
}

/** The current activity as the application should see it: none inside our own work. */
export function currentVisible(): Activity | undefined {
  const activity = storage.getStore();
  return activity === untraced ? undefined : activity;
}
