import { exec } from 'node:child_process';
import { readFileSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject } from 'vitest';
import { project, repository } from '../support/project.js';

// What `npm run` and the developer's shell have set must not reach a user's project.
const inherited = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) =>
      !/^(OTEL_|OVERTIME_|NODE_ENV$|NODE_PATH$|npm_config_(local_prefix|loglevel|omit)$)/.test(
        name,
      ),
  ),
);

/** A development dependency of the repository, at the version that it has there. */
export function pinned(name) {
  const manifest = readFileSync(join(repository, 'node_modules', name, 'package.json'), 'utf8');
  return `${name}@${JSON.parse(manifest).version}`;
}

/** Runs a command line in a folder, and expects it to succeed. */
export async function shell(cwd, line, env = {}) {
  const { error, stdout, stderr } = await new Promise((resolve) =>
    exec(line, { cwd, env: { ...inherited, ...env } }, (error, stdout, stderr) =>
      resolve({ error, stdout, stderr }),
    ),
  );
  expect(error?.code ?? error, `${line}\n${stdout}\n${stderr}`).toBeNull();
  return { stdout, stderr };
}

/** A project outside the checkout in which npm has installed `packages`, and ours from `source`. */
export async function installed(files, packages = [], source = inject('tarball')) {
  const made = project({ 'package.json': { name: 'shop', private: true }, ...files });
  unlinkSync(made.path('node_modules/overtime-apm'));
  const install = (...names) =>
    shell(made.folder, `npm install --prefer-offline --no-audit --no-fund ${names.join(' ')}`);
  const { stderr } = await install(`"${source}"`, ...packages);
  return {
    ...made,
    install,
    warnings: stderr,
    shell: (line, env) => shell(made.folder, line, env),
  };
}
