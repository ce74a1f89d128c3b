// A function that is not async may return a promise that others hold too. Chaining on it marks it
// as handled, and a derived one has another identity and a rejection of its own. So it is handed
// back untouched, V8's promise hooks say when it settles, and its outcome is read only once that
// changes nothing: after somebody else has chained on it, or when it has been fulfilled.
import type { Activity } from '../activity/activity.js';
import { now } from '../activity/clock.js';
import { noticeOnce } from '../activity/notice.js';
import { asOwnWork } from '../activity/own-work.js';
import { RenewedMap } from '../activity/renewed-map.js';
import { clearInterval, every } from '../activity/timers.js';
import { end, fail, succeed } from '../recording/end.js';
import { watch } from '../recording/watchdog.js';
import { hookPromises, type PromiseHooks, type PromiseKey } from './promise-hooks.js';
import { errorOf, stateOf } from './promise-state.js';
import { chain, nextMicrotask } from './promises.js';

/** As many as are watched for hanging. */
const MAX_FOLLOWED = 100_000;
const MAX_FOLLOWED_MS = 600_000;
const SWEEP_MS = 60_000;
const MAX_CHILDREN = 16;
/** After this, a promise that was settled when it was returned must not be charged the delay. */
const AT_ONCE_MS = 1;

interface Followed {
  readonly promise: Promise<unknown>;
  readonly key: PromiseKey;
  readonly calls: { readonly call: Activity; readonly returnedAt: number }[];
  /** It stays 0 for a promise that was settled before it was returned. */
  settledAt: number;
  /**
   * Promises that come from this one, and whether each is a leaf. When an async function awaits
   * something other than a promise, V8 wraps that in a child of the function's own promise. Such a
   * wrapper has a child at once, and settles before its parent. Any other child was chained on.
   */
  readonly children: Map<PromiseKey, boolean>;
  isObserved: boolean;
}

const followed = new RenewedMap<PromiseKey, Followed>();
const parents = new RenewedMap<PromiseKey, Followed>();

let callCount = 0;
let hooks: PromiseHooks | undefined;
let sweeper: NodeJS.Timeout | undefined;

function derived(child: PromiseKey, parent: PromiseKey): void {
  if (parent === undefined) return;
  if (followed.get(parent) ?? parents.get(parent)) asOwnWork(noteChild, child, parent);
}

function settled(key: PromiseKey): void {
  if (followed.get(key) ?? parents.get(key)) asOwnWork(noteSettled, key);
}

function noteChild(child: PromiseKey, parent: PromiseKey): void {
  parents.get(parent)?.children.set(parent, false);
  const entry = followed.get(parent);
  if (entry === undefined || entry.isObserved || entry.children.size >= MAX_CHILDREN) return;
  entry.children.set(child, true);
  parents.set(child, entry);
  lookSoon(entry, 0);
}

function noteSettled(key: PromiseKey): void {
  const parent = parents.get(key);
  if (parent?.settledAt === 0) {
    parent.children.delete(key);
    parents.delete(key);
  }
  const entry = followed.get(key);
  if (entry === undefined) return;
  entry.settledAt = now();
  if (!entry.isObserved) lookSoon(entry, 1);
}

/** Ends `call` when the native promise that it returned settles. */
export function follow(call: Activity, promise: Promise<unknown>): void {
  if (callCount >= MAX_FOLLOWED) {
    noticeOnce(`Over ${MAX_FOLLOWED} returned promises are open; further ones are not followed.`);
    return succeed(call, promise);
  }
  hooks ??= hookPromises({ derived, settled });
  sweeper ??= every(SWEEP_MS, sweep);
  // A promise from before `async_hooks` came on has no key, so only its state can be asked for.
  const key = hooks.keyOf(promise) ?? promise;
  let entry = followed.get(key);
  if (entry === undefined) {
    entry = { promise, key, calls: [], settledAt: 0, children: new Map(), isObserved: false };
    followed.set(key, entry);
    lookSoon(entry, 1);
  }
  entry.calls.push({ call, returnedAt: now() });
  callCount++;
  watch(call);
}

/** For a caller that is about to chain on `promise`, and will itself end the calls that returned it. */
export function takeOver(promise: Promise<unknown>): readonly Activity[] | undefined {
  const entry = hooks && followed.get(hooks.keyOf(promise) ?? promise);
  if (entry === undefined || now() - entry.calls[0]!.returnedAt > AT_ONCE_MS) return undefined;
  return asOwnWork(() => forget(entry).map(({ call }) => call));
}

function forget(entry: Followed): Followed['calls'] {
  if (followed.get(entry.key) === entry) followed.delete(entry.key);
  for (const child of entry.children.keys()) parents.delete(child);
  entry.children.clear();
  if (followed.size === 0) {
    hooks?.stop();
    hooks = undefined;
  }
  callCount -= entry.calls.length;
  return entry.calls.splice(0);
}

function finish(entry: Followed, how: typeof succeed, outcome: unknown): void {
  for (const { call, returnedAt } of forget(entry)) {
    how(call, outcome, Math.max(entry.settledAt, returnedAt));
  }
}

/** An async function that returns the promise chains on it a microtask later: hence `patience`. */
function lookSoon(entry: Followed, patience: number): void {
  nextMicrotask(() => {
    if (entry.calls.length > 0 && !entry.isObserved) asOwnWork(look, entry, patience);
  });
}

function look(entry: Followed, patience: number): void {
  const { promise, children, settledAt } = entry;
  const hasChild = children.size > 0;
  if ((hasChild && settledAt > 0) || [...children.values()].includes(true)) return observe(entry);
  if (!hasChild && patience > 0) return lookSoon(entry, patience - 1);
  const state = stateOf(promise);
  if (state === 'unknown') finish(entry, succeed, promise);
  else if (state === 'rejected' && !hasChild) {
    for (const { call } of entry.calls) {
      call.needExtras().remark = 'rejected before anything waited for it';
    }
    finishRejected(entry);
  } else if (state !== 'pending') observe(entry);
}

function observe(entry: Followed): void {
  entry.isObserved = true;
  void chain(
    entry.promise,
    (value) => asOwnWork(finish, entry, succeed, value),
    (reason) => asOwnWork(finish, entry, fail, reason),
  );
}

function finishRejected(entry: Followed): void {
  const error = errorOf(entry.promise);
  finish(entry, error === undefined ? (call, _, at) => end(call, 'failure', at) : fail, error);
}

/** Ends the calls whose promises have just settled, for an exit or a flush that cannot wait a tick. */
export function finishSettledCalls(): void {
  for (const [, entry] of followed.entries()) {
    const state = stateOf(entry.promise);
    if (state === 'fulfilled') finish(entry, succeed, undefined);
    else if (state === 'rejected') finishRejected(entry);
  }
}

/** A promise that never settles must not keep the hooks on for ever. */
function sweep(): void {
  for (const [, entry] of followed.entries()) {
    if (now() - entry.calls[0]!.returnedAt < MAX_FOLLOWED_MS) continue;
    for (const { call } of forget(entry)) succeed(call, entry.promise);
  }
  if (followed.size > 0) return;
  clearInterval(sweeper);
  sweeper = undefined;
}
