import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** Runs a script on the current Node from the repository's root, and exits if it fails. */
export function runNode(script, ...args) {
  const { status } = spawnSync(process.execPath, [script, ...args], {
    cwd: root,
    stdio: 'inherit',
  });
  if (status !== 0) process.exit(status ?? 1);
}

export function runTsc(project) {
  runNode('node_modules/typescript/bin/tsc', '--project', project);
}
