import { callerLocation } from './caller-location.js';
import { decorate, type MemberDecorator } from './decorate.js';
import { logging, logOptions, type LogOptions } from './wrapper.js';

/** `@log`, `@log('Profile')` or `@log({ profile, name, notLogged })`. */
export interface LogDecorator extends MemberDecorator {
  (profileOrOptions?: string | LogOptions): MemberDecorator;
}

export const log = function log(...args: unknown[]): unknown {
  const at = callerLocation(log);
  if (args.length > 1 || typeof args[0] === 'function') return decorate(args, logging({}, at));
  const marking = logging(logOptions('@log', args[0]), at);
  return (...decorated: unknown[]) => decorate(decorated, marking);
} as LogDecorator;
