import { execFileSync } from 'node:child_process';
import {
  mkdirSync,
  readFileSync,
  mkdtempSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const checkout = fileURLToPath(new URL('../..', import.meta.url));
const folders = new Set();

function remove(folder) {
  folders.delete(folder);
  rmSync(folder, { recursive: true, force: true });
}

process.on('exit', () => folders.forEach(remove));

/** A temporary project of `files`, with this checkout and tsx installed. It is removed at exit. */
export function scratchProject(files) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'overtime-bench-')));
  folders.add(folder);
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(checkout, join(folder, 'node_modules/overtime-apm'), 'junction');
  symlinkSync(join(checkout, 'node_modules/tsx'), join(folder, 'node_modules/tsx'), 'junction');
  for (const [name, content] of Object.entries({ 'package.json': { type: 'module' }, ...files })) {
    const text = typeof content === 'string' ? content : JSON.stringify(content);
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** The text of the config file that `overtime init --production` writes for a project in `src`. */
export function productionStarter() {
  const cwd = scratchProject({ 'package.json': { name: 'orders' }, 'src/server.js': '' });
  const cli = join(checkout, 'dist/esm/cli.js');
  execFileSync(process.execPath, [cli, 'init', '--production'], { cwd, stdio: 'pipe' });
  return readFileSync(join(cwd, 'postsharp.config.json'), 'utf8');
}

/** Runs `use(folder)` in such a project with `config`, and removes it at once: logs are large. */
export async function withProject(config, use) {
  const folder = scratchProject({ 'postsharp.config.json': config ?? {} });
  try {
    return await use(folder);
  } finally {
    remove(folder);
  }
}
