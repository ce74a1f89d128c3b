import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

/** Runs app.js in its folder, and resolves to what it printed. */
export async function runDatabase(environment = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(OTEL|OVERTIME)_/.test(name));
  const { stdout } = await promisify(execFile)(process.execPath, ['app.js'], {
    cwd: new URL('.', import.meta.url),
    env: { ...Object.fromEntries(inherited), ...environment },
  });
  return stdout.trimEnd();
}
