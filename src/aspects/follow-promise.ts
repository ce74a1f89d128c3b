// A function that is not async may return a promise that others hold too. Chaining on it marks it
// as handled, and a derived one has another identity and a rejection of its own. So it is handed
// back untouched, V8's promise hooks say when it settles, and its outcome is read only once that
// changes nothing: after somebody else has chained on it, or when it has been fulfilled.
import type { Activity } from '../activity/activity.js';
import { now } from '../activity/clock.js';
import { noticeOnce } from '../activity/notice.js';
import { asOwnWork } from '../activity/own-work.js';
import { clearInterval, every } from '../activity/timers.js';
import { end, fail, succeed } from '../recording/end.js';
import { watch } from '../recording/watchdog.js';
import { errorOf, stateOf } from './promise-state.js';
import { chain, promiseOf } from './promises.js';

/** As many as are watched for hanging. */
const MAX_FOLLOWED = 100_000;
const MAX_FOLLOWED_MS = 600_000;
const SWEEP_MS = 60_000;

interface Followed {
  readonly promise: Promise<unknown>;
  /** The calls that returned it, in order. */
  readonly calls: Activity[];
  /** When it settled. Until then, when it was returned, as it may have been settled already. */
  at: number;
  isSeenSettling: boolean;
  /** Promises of which V8 says that they come from this one. */
  children: number;
  /**
   * Those that settled before it, and so were not chained on it. When an async function awaits
   * something other than a promise, V8 wraps that in a child of the function's own promise.
   */
  wrappers: number;
}

const followed = new Map<object, Followed>();
const parents = new WeakMap<object, Followed>();
// Bound now, since the hooks run for every promise and must reach no replaced built-in.
const find = followed.get.bind(followed);
const parentOf = parents.get.bind(parents);
const setParent = parents.set.bind(parents);
const SETTLED = promiseOf(undefined);

let callCount = 0;
let stopHooks: Function | undefined;
let sweeper: NodeJS.Timeout | undefined;

const HOOKS = {
  init(child: object, parent: object | undefined): void {
    const entry = parent && find(parent);
    if (entry === undefined) return;
    entry.children++;
    setParent(child, entry);
  },
  settled(promise: object): void {
    const parent = parentOf(promise);
    if (parent?.isSeenSettling === false) parent.wrappers++;
    const entry = find(promise);
    if (entry === undefined) return;
    entry.at = now();
    entry.isSeenSettling = true;
    lookSoon(entry, false);
  },
};

/** Ends `call` when the native promise that it returned settles. */
export function follow(call: Activity, promise: Promise<unknown>): void {
  if (callCount >= MAX_FOLLOWED) {
    noticeOnce(`Over ${MAX_FOLLOWED} returned promises are open; further ones are not followed.`);
    return succeed(call, promise);
  }
  let entry = find(promise);
  if (entry === undefined) {
    stopHooks ??= process.getBuiltinModule('node:v8').promiseHooks.createHook(HOOKS);
    sweeper ??= every(SWEEP_MS, sweep);
    entry = { promise, calls: [], at: 0, isSeenSettling: false, children: 0, wrappers: 0 };
    followed.set(promise, entry);
    lookSoon(entry, false);
  }
  entry.at = now();
  entry.calls.push(call);
  callCount++;
  watch(call);
}

export function isFollowed(value: unknown): boolean {
  return stopHooks !== undefined && find(value as object) !== undefined;
}

/** For a caller that is about to chain on `promise`, and will itself end the calls that returned it. */
export function takeOver(promise: Promise<unknown>): readonly Activity[] | undefined {
  const entry = stopHooks && find(promise);
  return entry && asOwnWork(forget, entry);
}

function forget(entry: Followed): Activity[] {
  if (find(entry.promise) === entry) followed.delete(entry.promise);
  if (followed.size === 0) {
    stopHooks?.();
    stopHooks = undefined;
  }
  callCount -= entry.calls.length;
  return entry.calls.splice(0);
}

function lookSoon(entry: Followed, isLastLook: boolean): void {
  void chain(SETTLED, () => entry.calls.length > 0 && asOwnWork(look, entry, isLastLook));
}

function look(entry: Followed, isLastLook: boolean): void {
  const { promise, isSeenSettling, children, wrappers } = entry;
  // One that was settled before it was returned has no function left that could make a wrapper.
  const isHandled = children > (isSeenSettling ? wrappers : 0);
  const state = isSeenSettling && isHandled ? undefined : stateOf(promise);
  if (state === 'pending') return;
  if (state === 'rejected' && !isHandled) {
    // An async function that returns it chains on it a microtask later.
    return isLastLook ? endUnhandled(entry) : lookSoon(entry, true);
  }
  const calls = forget(entry);
  const finish = (how: typeof succeed, outcome: unknown): void => {
    for (const call of calls) how(call, outcome, entry.at);
  };
  void chain(
    promise,
    (value) => asOwnWork(finish, succeed, value),
    (reason) => asOwnWork(finish, fail, reason),
  );
}

function endUnhandled(entry: Followed): void {
  const error = errorOf(entry.promise);
  for (const call of forget(entry)) {
    call.needExtras().remark = 'rejected before anything waited for it';
    if (error === undefined) end(call, 'failure', entry.at);
    else fail(call, error, entry.at);
  }
}

/** A promise that never settles must not keep the hooks on for ever. */
function sweep(): void {
  for (const entry of followed.values()) {
    if (now() - entry.calls[0]!.start < MAX_FOLLOWED_MS) continue;
    for (const call of forget(entry)) succeed(call, entry.promise);
  }
  if (followed.size > 0) return;
  clearInterval(sweeper);
  sweeper = undefined;
}
