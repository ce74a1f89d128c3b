import timers from 'node:timers';
import { runUntraced } from './context.js';
import { contained } from './notice.js';

// Taken at import, so that an application's fake timers neither stop ours nor count them.
export const { setTimeout, clearTimeout, setInterval, clearInterval, setImmediate } = timers;

/** Runs `action` once after `ms`. The timer never keeps the process or a request alive. */
export function after(ms: number, action: () => void): NodeJS.Timeout {
  return runUntraced(() => setTimeout(contained(action), ms).unref());
}

/** Runs `action` every `ms`. The timer never keeps the process or a request alive. */
export function every(ms: number, action: () => void): NodeJS.Timeout {
  return runUntraced(() => setInterval(contained(action), ms).unref());
}
