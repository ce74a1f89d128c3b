import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

/**
 * In a process of `withCountedChild`, saves the instructions counted so far. A fork inherits
 * cachegrind's counts and writes them as it exits, which it does at once if its program is missing.
 */
export function markInstructions() {
  spawnSync(join(process.cwd(), 'no-such-program'), { stdio: 'ignore' });
}
