import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** A suite that is a script of its own in bench/. It prints its own figures. */
export function script(name) {
  const path = fileURLToPath(new URL(`../${name}.js`, import.meta.url));
  return (node) => {
    console.log();
    const { status, signal } = spawnSync(node.path, [path], { stdio: 'inherit' });
    if (status !== 0) throw new Error(`bench/${name}.js ended with ${status ?? signal}.`);
    return [];
  };
}
