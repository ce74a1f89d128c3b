import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished, vi } from 'vitest';

export const repository = fileURLToPath(new URL('../..', import.meta.url));
export const command = join(repository, 'dist/esm/cli.js');

const inherited = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(OTEL_|OVERTIME_|NODE_ENV$|NODE_OPTIONS$|FORCE_COLOR$|NO_COLOR$)/.test(name),
  ),
);

export function jsonLines(text) {
  return text
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
}

/**
 * A user's project in a temporary folder, with the built package and the named development
 * dependencies installed. A file given as an object is written as JSON. It lasts for one test.
 */
export function project(files = {}, packages = []) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'overtime-')));
  const children = [];
  onTestFinished(() => {
    for (const child of children) child.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  });

  const path = (name) => join(folder, name);
  const prepared = (name) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    return path(name);
  };
  const write = (name, content) => {
    const raw = typeof content === 'string' || content instanceof Uint8Array;
    writeFileSync(prepared(name), raw ? content : JSON.stringify(content, null, 2));
  };

  symlinkSync(repository, prepared('node_modules/overtime-apm'), 'junction');
  for (const name of packages) {
    const installed = join(repository, 'node_modules', name);
    symlinkSync(installed, prepared(`node_modules/${name}`), 'junction');
  }
  for (const [name, content] of Object.entries(files)) write(name, content);

  /** Starts Node with `args`. `exited` resolves to the output and the exit status. */
  const start = (args, { env = {}, cwd = '.', input = undefined } = {}) => {
    const child = spawn(process.execPath, [args].flat(), {
      cwd: path(cwd),
      env: { ...inherited, ...env },
    });
    children.push(child);
    const output = { stdout: '', stderr: '' };
    for (const stream of ['stdout', 'stderr']) {
      child[stream].setEncoding('utf8').on('data', (text) => (output[stream] += text));
    }
    if (input !== undefined) child.stdin.end(input);
    const exited = once(child, 'close').then(([code, signal]) => ({ ...output, code, signal }));
    const printed = (pattern, stream = 'stdout') =>
      vi.waitFor(
        () => {
          const match = pattern.exec(output[stream]);
          if (match) return match;
          throw new Error(`No ${pattern} in ${stream}:\n${output.stdout}\n${output.stderr}`);
        },
        { timeout: 20_000, interval: 10 },
      );
    return { child, output, exited, printed };
  };

  return { folder, path, write, start, run: (args, options) => start(args, options).exited };
}
