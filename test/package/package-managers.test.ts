import { copyFileSync, rmSync } from 'node:fs';
import { delimiter, dirname } from 'node:path';
import { expect, inject, test } from 'vitest';
import { project, repository } from '../support/project.js';
import { shell } from './installed.js';

const NODES = [process.execPath, process.env.NODE_24].filter(Boolean);

/** For each: what to install it from, how to start it, its install command and its own settings. */
const LAYOUTS = {
  npm: { install: 'npm install --prefer-offline --no-audit --no-fund' },
  pnpm: {
    tool: 'pnpm@10',
    install: 'pnpm install --no-frozen-lockfile --store-dir .store',
    files: {
      'pnpm-workspace.yaml':
        "packages: ['packages/*']\nlinkWorkspacePackages: true\nupdateNotifier: false\n",
    },
  },
  'Yarn classic': {
    tool: 'yarn@1',
    install: 'yarn install --non-interactive --cache-folder .store',
    files: { '.yarnrc': 'disable-self-update-check true\n' },
  },
  "Yarn Plug'n'Play": {
    tool: '@yarnpkg/cli-dist@4',
    install: 'yarn install --no-immutable',
    node: 'yarn node',
    files: {
      'yarn.lock': '',
      '.yarnrc.yml':
        'nodeLinker: pnp\nenableTelemetry: false\nglobalFolder: .yarn/global\npnpEnableEsmLoader: true\n',
    },
  },
};

// A workspace whose service uses another workspace, and a library that a rule names.
const FILES = {
  'package.json': { name: 'shop', private: true, workspaces: ['packages/*'] },
  'postsharp.config.json': {
    apply: [{ files: ['packages/**', '*.cjs'] }, { files: 'node_modules/ms/**', members: 'parse' }],
    exporters: [{ type: 'console', layout: '{message}' }],
  },
  'packages/service/package.json': {
    name: 'service',
    version: '1.0.0',
    dependencies: {
      'overtime-apm': 'file:../../overtime-apm.tgz',
      'shop-prices': '1.0.0',
      ms: '2.1.3',
    },
  },
  // With a peer dependency, Plug'n'Play gives a workspace a path that is not on the disk.
  'packages/prices/package.json': {
    name: 'shop-prices',
    version: '1.0.0',
    peerDependencies: { ms: '2.1.3' },
  },
  'packages/prices/index.js': 'exports.price = function price() {};',
  'packages/service/app.cjs': `function main() { require('shop-prices').price(); require('ms')('1s'); } main();`,
  'packages/service/app.mjs': `import { price } from 'shop-prices'; import ms from 'ms';
    function main() { price(); ms('1s'); } main();`,
};

test.each(Object.keys(LAYOUTS))('a workspace that %s has installed is woven', async (name) => {
  const { tool, install, node = 'node', files } = LAYOUTS[name];
  const tools = project({ 'package.json': {} });
  rmSync(tools.path('node_modules'), { recursive: true });
  if (tool)
    await shell(
      tools.folder,
      `npm install --prefer-offline --no-audit --no-fund --ignore-scripts ${tool}`,
    );
  // Yarn does not read npm's settings.
  const registry = (await shell(repository, 'npm config get registry')).stdout.trim();
  const envFor = (executable) => ({
    PATH: [dirname(executable), tools.path('node_modules/.bin'), process.env.PATH].join(delimiter),
    NODE_NO_WARNINGS: '1',
    ...(name === 'Yarn classic' && { YARN_REGISTRY: registry }),
    YARN_NPM_REGISTRY_SERVER: registry,
    YARN_UNSAFE_HTTP_WHITELIST: new URL(registry).hostname,
  });

  const app = project({ ...FILES, ...files });
  rmSync(app.path('node_modules'), { recursive: true });
  copyFileSync(inject('tarball'), app.path('overtime-apm.tgz'));
  await shell(app.folder, install, envFor(process.execPath));

  for (const executable of NODES) {
    for (const loader of ['--import', '--require']) {
      for (const file of ['app.mjs', 'app.cjs']) {
        const line = `${node} ${loader} overtime-apm/register ${file}`;
        const { stdout, stderr } = await shell(
          app.path('packages/service'),
          line,
          envFor(executable),
        );
        const started = [...stdout.matchAll(/(\w+)\(.*\) \| Starting/g)].map(([, each]) => each);
        expect
          .soft({ started, stderr }, `${executable}: ${line}`)
          .toEqual({ started: ['main', 'price', 'parse'], stderr: '' });
      }
    }
  }
});
