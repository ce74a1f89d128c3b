// Locks for an object's async methods. A call begins once its caller has paused, and holds the
// lock across every `await`.
//
// A call that starts while its caller holds the lock is let in, one such call at a time, and keeps
// the lock until it ends. We cannot tell whether the caller awaits it, so start timers and calls
// that you do not await with `detached`. Otherwise they run beside their caller, and may be taken
// for part of a deadlock. Fields are not guarded, and only waits for these locks are seen.
import { AsyncLocalStorage } from 'node:async_hooks';
import { currentActivity, defineAspect, withActivity } from 'overtime-apm';

const MAX_WAITING = 10_000;
/** A cycle through a call that nobody awaits ends by itself, so a cycle gets this long to end. */
const DEADLOCK_MS = 1000;

const locks = new WeakMap();
/** The calls with a lock that the running code is part of, outermost first. */
const callers = new AsyncLocalStorage();

/** Runs the call alone on its object. */
export const synchronized = locking('synchronized', true);
/** The same lock, by the name that it has beside `reader`. */
export const writer = locking('writer', true);
/** Runs the call beside other readers. It waits behind any writer that came before it. */
export const reader = locking('reader', false);

/** Runs `action` as a stranger to the locks that its caller holds. */
export const detached = (action) => callers.run([], action);

function locking(aspectName, exclusive) {
  return defineAspect({
    name: aspectName,
    // An aspect is not told whether its function is async, but only an async one starts a thenable.
    // Any other hands it to `onSuccess` or iterates over it, and is refused before it has run.
    intercept(call, proceed) {
      const refuseGenerator = () => refuse(call, 'it is a generator');
      return (call.state = {
        // oxlint-disable-next-line unicorn/no-thenable
        then: (resolve, reject) => runLocked(call, exclusive, proceed).then(resolve, reject),
        [Symbol.iterator]: refuseGenerator,
      });
    },
    onSuccess(call, result) {
      if (result === call.state) refuse(call, 'it is not async');
    },
  });
}

function refuse({ name }, reason) {
  throw new TypeError(`${name} cannot wait for a lock, because ${reason}.`);
}

async function runLocked({ name, receiver }, exclusive, proceed) {
  if (Object(receiver) !== receiver) throw new TypeError(`${name} has no object to lock.`);
  if (!locks.has(receiver)) locks.set(receiver, newLock());
  const outer = (callers.getStore() ?? []).filter((each) => !each.ended);
  const owner = outer.findLast((each) => each.receiver === receiver);
  if (exclusive && owner?.exclusive === false) {
    throw new Error(`${name} needs to write, but is called by the reader ${owner.name}.`);
  }
  // The calls that a holder makes on its own object take turns at a lock of their own.
  const lock = owner?.inner ?? locks.get(receiver);
  if (lock.queue.size >= MAX_WAITING) {
    throw new Error(`${name}: ${MAX_WAITING} calls already wait for the lock.`);
  }
  const call = { name, receiver, exclusive, lock, inner: newLock(), waitsFor: new Set() };
  if (!enter(lock, call)) {
    const wait = () => turnOf(call, outer);
    await (currentActivity() ? withActivity(`lock for ${name}`, wait) : wait());
  }
  try {
    return await callers.run([...outer, call], proceed);
  } finally {
    call.ended = true;
    // Going last in the inner queue keeps the lock for the calls that this one did not await.
    enter(call.inner, { exclusive: true, admit: () => leave(lock, call) });
  }
}

function newLock() {
  return { holders: new Set(), queue: new Set() };
}

/** Joins the queue, and answers whether the call got the lock at once. */
function enter(lock, call) {
  lock.queue.add(call);
  admitNext(lock);
  return lock.holders.has(call);
}

function leave(lock, call) {
  lock.holders.delete(call);
  lock.queue.delete(call);
  admitNext(lock);
}

function admitNext({ holders, queue }) {
  for (const call of queue) {
    const [holder] = holders;
    if (holder && (holder.exclusive || call.exclusive)) return;
    queue.delete(call);
    holders.add(call);
    call.admit?.();
  }
}

function turnOf(call, outer) {
  let timer;
  return new Promise((resolve, reject) => {
    call.admit = resolve;
    for (const each of outer) each.waitsFor.add(call);
    // Only a new wait can close a cycle, so this call is the one to give up.
    if (outer.length === 0 || !cycleTo(call, call)) return;
    timer = setTimeout(() => {
      const cycle = cycleTo(call, call);
      if (!cycle) return;
      leave(call.lock, call);
      const steps = `${call.name} waits for ${cycle.join(', which waits for ')}`;
      const advice = 'If one of these calls is not awaited, start it with detached().';
      reject(new Error(`Deadlock: ${steps}. ${advice}`));
    }, DEADLOCK_MS);
  }).finally(() => {
    clearTimeout(timer);
    for (const each of outer) each.waitsFor.delete(call);
  });
}

/** The steps by which `waiter` waits for `goal`, if it does. */
function cycleTo(goal, waiter, seen = new Set()) {
  if (seen.has(waiter.lock) || !waiter.lock.queue.has(waiter)) return undefined;
  seen.add(waiter.lock);
  for (const holder of runningIn(waiter.lock)) {
    for (const next of holder.waitsFor) {
      const rest = next === goal ? [] : cycleTo(goal, next, seen);
      if (rest) return [`the lock held by ${holder.name}`, next.name, ...rest];
    }
  }
  return undefined;
}

function runningIn(lock) {
  return [...lock.holders].flatMap((call) => (call.ended ? runningIn(call.inner) : call));
}
