import { isDeepStrictEqual } from 'node:util';
import { notice, reasonOf } from '../activity/notice.js';
import { ConfigError } from '../profiles/config-error.js';
import { readConfigFile } from '../profiles/config-file.js';
import type { Config } from '../profiles/schema.js';

/** Code is woven as it loads, and exporters hold queues, sockets and the service's name. */
const NEED_RESTART = ['apply', 'exporters', 'service'] as const;

/** Reads a changed config file and hands it to `use`. After a bad edit the running one stays. */
export function reload(
  path: string,
  isEmpty: boolean,
  running: Config,
  use: (file: Config) => void,
): void {
  try {
    // Far more likely an interrupted save than a wish for the defaults.
    if (isEmpty) throw new ConfigError(`${path} is empty.`);
    const edited = readConfigFile(path);
    use({ ...edited, ...Object.fromEntries(NEED_RESTART.map((key) => [key, running[key]])) });
    const waiting = NEED_RESTART.filter((key) => !isDeepStrictEqual(edited[key], running[key]));
    const caveat =
      waiting.length > 0 ? ` The change to "${waiting.join('" and "')}" needs a restart.` : '';
    notice(`Reloaded ${path}.${caveat}`);
  } catch (fault) {
    const reason =
      fault instanceof ConfigError ? fault.message.replaceAll('\n', ' ') : reasonOf(fault);
    notice(`The last good configuration stays in force. ${reason}`);
  }
}
