import { settings } from '../activity/settings.js';

const VALID_ID = /^[\x21-\x7e]{1,128}$/;

/** Whether `value` is 1 to 128 visible ASCII characters, and so safe in a header and a log line. */
export function isRequestId(value: unknown): value is string {
  return typeof value === 'string' && VALID_ID.test(value);
}

/** The caller's id if it is valid, otherwise a new one. */
export function requestIdFrom(offered: unknown): string {
  return isRequestId(offered) ? offered : settings.newRequestId();
}
