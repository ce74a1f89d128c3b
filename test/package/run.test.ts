import { copyFileSync, rmSync } from 'node:fs';
import { delimiter } from 'node:path';
import { expect, inject, test } from 'vitest';
import { project, repository } from '../support/project.js';
import { installed, pinned, shell } from './installed.js';

const WORK = 'async function load(id) { await null; }\nload(7);';
const TRACED = /load\(7\) \| Starting.*\n.*load\(…\) \| Awaiting/g;
const QUIET = { npm_config_update_notifier: 'false' };

test('npx runs it in a project that has not installed it', async () => {
  const app = project({
    'my shop/package.json': { scripts: { start: 'node app.js' } },
    'my shop/app.js': WORK,
  });
  rmSync(app.path('node_modules'), { recursive: true });
  const line = `npx --yes --prefer-offline "file:${inject('tarball')}" run npm start`;
  const { stdout, stderr } = await shell(app.path('my shop'), line, QUIET);
  expect([stdout.match(TRACED)?.length, stderr]).toEqual([1, '']);
});

test('package managers, compilers and watchers lead to one traced application', async () => {
  const app = await installed(
    {
      'package.json': { license: 'MIT', scripts: { start: 'tsc && node dist/app.js' } },
      'tsconfig.json': { compilerOptions: { outDir: 'dist', rootDir: 'src', target: 'es2022' } },
      'src/app.ts': WORK.replace('(id)', '(id: number)'),
      'src/stays.js': `${WORK}\nsetInterval(() => {}, 1000);`,
    },
    ['pnpm@10', 'yarn@1', ...['typescript', 'tsx', 'nodemon'].map(pinned)],
  );
  const run = [app.path('node_modules/overtime-apm/dist/esm/cli.js'), 'run'];
  for (const line of ['npm start', 'pnpm start', 'yarn start', 'npx tsx src/app.ts']) {
    const { code, stdout, stderr } = await app.run([...run, ...line.split(' ')], { env: QUIET });
    expect.soft([code, stdout.match(TRACED)?.length], line).toEqual([0, 1]);
    expect.soft(stderr, line).not.toContain('overtime');
  }

  for (const watcher of ['nodemon', 'node --watch', 'tsx watch']) {
    app.write('src/stays.js', `${WORK}\nsetInterval(() => {}, 1000);`);
    const watching = app.start([...run, ...watcher.split(' '), 'src/stays.js']);
    await watching.printed(/load\(7\) \| Starting[^]*load\(…\) \| Succeeded/);
    const edited = `${WORK.replace('7', '8')}\nsetInterval(() => {}, 1000);`;
    // A watcher may not be watching yet.
    const timer = setInterval(() => app.write('src/stays.js', edited), 3000);
    await watching
      .printed(/load\(8\) \| Starting[^]*load\(…\) \| Succeeded/)
      .finally(() => clearInterval(timer));
    watching.child.kill('SIGTERM');
    // The streams close only when no process of the chain is left.
    expect((await watching.exited).stderr, watcher).not.toContain('overtime');
  }

  expect((await app.run([...run, 'tsc'])).stderr).toMatch(/only tools \(typescript\)/);
});

test("it runs from inside Yarn's Plug'n'Play archives", async () => {
  const tools = await installed({}, ['@yarnpkg/cli-dist@4']);
  const app = project({
    'package.json': {
      scripts: { start: 'node app.js' },
      dependencies: { 'overtime-apm': 'file:./overtime-apm.tgz' },
    },
    'app.js': WORK,
    'yarn.lock': '',
    '.yarnrc.yml': 'nodeLinker: pnp\nenableTelemetry: false\nglobalFolder: .yarn/global\n',
  });
  rmSync(app.path('node_modules'), { recursive: true });
  copyFileSync(inject('tarball'), app.path('overtime-apm.tgz'));
  const registry = (await shell(repository, 'npm config get registry')).stdout.trim();
  const env = {
    PATH: [tools.path('node_modules/.bin'), process.env.PATH].join(delimiter),
    NODE_NO_WARNINGS: '1',
    YARN_NPM_REGISTRY_SERVER: registry,
    YARN_UNSAFE_HTTP_WHITELIST: new URL(registry).hostname,
  };
  await shell(app.folder, 'yarn install --no-immutable', env);
  const { stdout, stderr } = await shell(app.folder, 'yarn overtime run yarn start', env);
  expect([stdout.match(TRACED)?.length, stderr]).toEqual([1, '']);
});
