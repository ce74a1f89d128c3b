import '../../../../dist/esm/register.js';
import { start as startByHand } from './overtime.js';

/** The config makes every request an activity, so there is no middleware or plugin. */
export function start() {
  const { timed, flush } = startByHand();
  return { timed, flush };
}
