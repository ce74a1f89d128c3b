// An application's fake timers must neither stop ours nor count them, so ours are taken at import.
import timers from 'node:timers';
import { runUntraced } from './context.js';
import { contained } from './notice.js';
import { socketInterval, socketTimeout } from './socket-timers.js';

type StartTimer = (action: () => void, ms: number) => NodeJS.Timeout;

/** A fake can copy the name of Node's function, but not its text. */
function real<Name extends keyof typeof timers>(name: Name): (typeof timers)[Name] | undefined {
  const text = Function.prototype.toString.call(timers[name]);
  return text.startsWith(`function ${name}(`) ? timers[name] : undefined;
}

export const setTimeout: StartTimer = real('setTimeout') ?? socketTimeout;
const setInterval: StartTimer = real('setInterval') ?? socketInterval;
const setImmediate: (action: () => void) => { unref(): unknown } =
  real('setImmediate') ?? ((action) => setTimeout(action, 1));

export function clearTimeout(timer: NodeJS.Timeout | undefined): void {
  timer?.close();
}

export const clearInterval = clearTimeout;

/** Runs `action` as a microtask. Unlike `queueMicrotask`, `await` cannot be replaced. */
export async function soon(action: () => void): Promise<void> {
  // oxlint-disable-next-line typescript/await-thenable
  await undefined;
  contained(action)();
}

/** Runs `action` once after `ms`. The timer never keeps the process or a request alive. */
export function after(ms: number, action: () => void): NodeJS.Timeout {
  return runUntraced(() => setTimeout(contained(action), ms).unref());
}

/** Runs `action` every `ms`. The timer never keeps the process or a request alive. */
export function every(ms: number, action: () => void): NodeJS.Timeout {
  return runUntraced(() => setInterval(contained(action), ms).unref());
}

/**
 * A function that runs `action` at the end of this turn of the event loop, once for all its calls.
 * It never keeps the process alive: that would repeat `beforeExit`, whose listeners may be recorded.
 */
export function atEndOfTurn(action: () => void): () => void {
  let isPending = false;
  let hasImmediate = false;
  let alarm: NodeJS.Timeout | undefined;
  const run = contained(() => {
    if (!isPending) return;
    isPending = false;
    action();
  });
  const runImmediate = (): void => {
    hasImmediate = false;
    run();
  };
  return () => {
    if (isPending) return;
    isPending = true;
    // One that the alarm has overtaken still serves. With a second, each would start another.
    if (!hasImmediate) runUntraced(() => setImmediate(runImmediate).unref());
    hasImmediate = true;
    // Such an immediate does not stop the event loop from going to sleep first.
    alarm = alarm?.refresh() ?? after(1, run);
  };
}
