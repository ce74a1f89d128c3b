import { start as startAutomatic } from './automatic.js';

/** No call is timed, which leaves what a request costs however few calls it makes. */
export function start() {
  return { ...startAutomatic(), timed: (_name, fn) => fn };
}
