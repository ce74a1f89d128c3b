import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, inject, test } from 'vitest';
import { project, repository } from '../support/project.js';
import { installed, pinned, shell } from './installed.js';

/** A repository with the working tree's files in one commit, so that uncommitted work is tested. */
async function gitUrl() {
  const { path } = project();
  const { stdout } = await shell(
    repository,
    'git ls-files -z --cached --others --exclude-standard',
  );
  for (const file of stdout
    .split('\0')
    .filter((each) => each && existsSync(join(repository, each)))) {
    cpSync(join(repository, file), path(`source/${file}`));
  }
  const commit =
    'git -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit';
  await shell(path('source'), `git init -q && git add -A && ${commit} -q -m snapshot`);
  return `git+${pathToFileURL(path('source'))}`;
}

const source = `
  import { configure, log, requestId, withActivity, wrap, type LogRecord } from 'overtime-apm';
  import { plugin } from 'overtime-apm/fastify';
  import { middleware } from 'overtime-apm/hono';
  import { pinoMixin } from 'overtime-apm/pino';
  import { memoryExporter } from 'overtime-apm/testing';
  import { winstonFormat } from 'overtime-apm/winston';

  const memory = memoryExporter();
  configure({ exporters: [memory] });
  const double = wrap(function double(value: number) { return value * 2; });
  class Shop {
    @log total(price: number): number { return double(price); }
  }
  // @ts-expect-error The types are real: a wrapped function keeps its own.
  () => double('two');

  withActivity('job', () => {
    const last = (): LogRecord | undefined => memory.records.at(-1);
    console.log(new Shop().total(21), last()?.source, pinoMixin().requestId === requestId());
    console.log(typeof plugin, typeof middleware, typeof winstonFormat);
  });`;

test.each([
  ['npm pack', () => inject('tarball')],
  ['a git URL', gitUrl],
])(
  'from %s it runs as ESM and CommonJS, with types and without a framework',
  async (_name, from) => {
    const compilerOptions = { strict: true, module: 'nodenext', target: 'es2022', types: ['node'] };
    const files = { 'esm.mts': source, 'cjs.cts': source, 'tsconfig.json': { compilerOptions } };
    const app = await installed(files, [pinned('@types/node')], await from());

    await app.shell(`node "${join(repository, 'node_modules/typescript/bin/tsc')}"`);

    for (const file of ['esm.mjs', 'cjs.cjs']) {
      expect(await app.run(file)).toMatchObject({
        stdout: '42 Shop.total true\nfunction function function\n',
        stderr: '',
      });
    }
    expect((await app.shell('npx --no -- overtime --help')).stdout).toContain('trace');
    for (const name of ['express', 'fastify', 'hono', 'pino', 'winston', '@opentelemetry/api']) {
      expect(existsSync(app.path(`node_modules/${name}`)), name).toBe(false);
    }
  },
);

test.each(['1.9.1', '1.10.0'])(
  'it installs beside @opentelemetry/api %s without a warning',
  async (version) => {
    const app = await installed({}, ['--strict-peer-deps', `@opentelemetry/api@${version}`]);
    expect(app.warnings).not.toMatch(/peer|ERESOLVE/i);
    const { stdout } = await app.shell('npm ls --parseable --all @opentelemetry/api');
    expect(stdout.trim().split('\n')).toHaveLength(1);
  },
);
