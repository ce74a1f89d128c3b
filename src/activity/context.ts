import { AsyncLocalStorage } from 'node:async_hooks';
import { Activity } from './activity.js';
import type { Bridge } from './bridge.js';
import { CallSite } from './call-site.js';
import { onStack, withOwnWork } from './on-stack.js';
import { Trace } from './trace.js';

const { apply } = Reflect;

// An `enterWith` that is not undone would leak into the next request on a keep-alive socket.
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
  runner = next === undefined ? storage : shielded;
}

/** A runner for when the way in and out may pass through woven code, such as another tracer's. */
const shielded = {
  run(activity: Activity | undefined, fn: () => unknown, ...args: []): unknown {
    const wasOwnWork = onStack.ownWork;
    const inside = (): unknown => withOwnWork(wasOwnWork, () => apply(fn, undefined, args));
    const enter = (): unknown => storage.run(activity, inside);
    return withOwnWork(true, bridge ? () => bridge!.enter(activity, enter) : enter);
  },
} as Runner;

const { get, set, entries } = Map.prototype;
const { pop } = Array.prototype;

/**
 * Whether an activity can be entered now. Node itself calls a few built-ins that an application can
 * replace: those of `Map` to enter a context, and before Node 24 `pop`, half-way out of one.
 */
export function canEnter(): boolean {
  const map = Map.prototype;
  if (map.get !== get || map.set !== set || map[Symbol.iterator] !== entries) runner = shielded;
  return Array.prototype.pop === pop || !String(new Error().stack).includes('popAsyncContext');
}

/** Makes `activity` current for a body that runs in place. It is the first half of what `run` does. */
export function enterInPlace(activity: Activity): void {
  bridge?.enterInPlace(activity);
  storage.enterWith(activity);
}

/** The second half. It must follow in the same synchronous call, with what was current before. */
export function leaveInPlace(before: Activity | undefined): void {
  storage.enterWith(before);
}

/** Calls `fn` with `activity` current, or with none. */
export function runIn<T>(
  activity: Activity | undefined,
  fn: (...args: never[]) => T,
  receiver: unknown,
  args: ArrayLike<unknown>,
): T {
  return runner.run(activity, apply, fn, receiver, args) as T;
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
