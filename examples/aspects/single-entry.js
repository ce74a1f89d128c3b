import { defineAspect } from 'overtime-apm';

/** For each object, or for the functions that have none, the calls in progress. */
const running = new WeakMap();
const noReceiver = {};

/** Refuses a call while an earlier call of the same function on the same object has not ended. */
export const singleEntry = defineAspect({
  name: 'singleEntry',
  onEntry(call) {
    const owner = Object(call.receiver) === call.receiver ? call.receiver : noReceiver;
    if (!running.has(owner)) running.set(owner, new Set());
    call.state = running.get(owner);
    if (call.state.has(call.name)) throw new Error(`${call.name} is already running.`);
    call.state.add(call.name);
  },
  onExit(call) {
    call.state.delete(call.name);
  },
});
