import { AsyncLocalStorage } from 'node:async_hooks';
import { defineAspect } from 'overtime-apm';

/** For each actor, a promise for the end of the last call in its queue. */
const queues = new WeakMap();
/** The turn that the calling code is part of. */
const turns = new AsyncLocalStorage();

/**
 * Runs an object's async methods one at a time, in the order in which they were called.
 * A call that an actor makes on itself starts at once, so await it before the next. The queue has
 * no limit, and two actors that await each other hang. synchronized.js guards against both.
 */
export const actor = defineAspect({
  name: 'actor',
  intercept({ receiver }, proceed) {
    // A method that calls another on the same object would otherwise wait for itself.
    const outer = turns.getStore();
    if (outer?.receiver === receiver && !outer.ended) return proceed();

    const turn = { receiver, ended: false };
    const endTurn = () => void (turn.ended = true);
    const result = (queues.get(receiver) ?? Promise.resolve()).then(() => turns.run(turn, proceed));
    queues.set(receiver, result.then(endTurn, endTurn));
    return result;
  },
});
