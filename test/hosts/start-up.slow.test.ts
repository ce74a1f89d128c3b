import { chmodSync, cpSync, readdirSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { project, repository } from '../support/project.js';

const IS_20 = process.versions.node.startsWith('20.');
const PERMISSION = IS_20 ? '--experimental-permission' : '--permission';
const LOADERS = ['--import', '--require'];

const CONFIG = {
  apply: [{ files: 'src/**' }],
  exporters: [{ type: 'console', layout: '{message}' }],
};
const FILES = {
  'postsharp.config.json': CONFIG,
  'src/esm.mjs': 'export function imported() {}',
  'src/cjs.cjs': 'exports.required = function required() {};',
  'app.mjs': `import { wrap } from 'overtime-apm';
    import { imported } from './src/esm.mjs';
    import { required } from './src/cjs.cjs';
    imported(); required(); wrap(function wrapped() {})();
    console.log('ran');`,
};
const ALL = ['imported', 'required', 'wrapped'];

/** With a copy of the package inside the project, so that nothing outside it needs to be read. */
function selfContained(files = {}, { binary = true } = {}) {
  const app = project({ ...FILES, ...files });
  unlinkSync(app.path('node_modules/overtime-apm'));
  const copy = (from, to = from) =>
    cpSync(join(repository, from), app.path(to), {
      recursive: true,
      filter: (path) => !/[\\/](types|generated)$/.test(path),
    });
  copy('package.json', 'node_modules/overtime-apm/package.json');
  copy('dist', 'node_modules/overtime-apm/dist');
  copy('node_modules/oxc-parser');
  if (binary) copy('node_modules/@oxc-parser');
  return app;
}

function summary({ stdout, stderr, code }) {
  return {
    code,
    ran: stdout.endsWith('ran\n'),
    recorded: [...stdout.matchAll(/(\w+)\(\) \| Succeeded/g)].map(([, name]) => name),
    notices: stderr.split('\n').filter((line) => line !== ''),
  };
}

/** What the application does under each loader. */
async function runsOf(app, flags) {
  const runs = LOADERS.map((loader) =>
    app.run(['--no-warnings', ...flags, loader, 'overtime-apm/register', 'app.mjs']),
  );
  return (await Promise.all(runs)).map(summary);
}

function ran(recorded, notice?) {
  const notices = notice ? [expect.stringMatching(notice)] : [];
  return LOADERS.map(() => ({ code: 0, ran: true, recorded, notices }));
}

const confined = (app) => [PERMISSION, `--allow-fs-read=${app.folder}`];

test.each([
  '--frozen-intrinsics',
  '--disallow-code-generation-from-strings',
  '--no-experimental-require-module',
])('under %s all is woven', async (flag) => {
  expect(await runsOf(project(FILES), [flag])).toEqual(ran(ALL));
});

test('--no-addons leaves all but the weaver', async () => {
  expect(await runsOf(project(FILES), ['--no-addons'])).toEqual(
    ran(['wrapped'], /Nothing is woven.*--no-addons.*unplugin/),
  );
});

test('workers do not repeat the notice', async () => {
  const app = project({
    ...FILES,
    'worker.cjs': "require('overtime-apm/register');",
    'app.mjs': `import { Worker } from 'node:worker_threads';
      new Worker('./worker.cjs').on('exit', () => console.log('ran'));`,
  });
  expect(await runsOf(app, ['--no-addons'])).toEqual(ran([], /--no-addons/));
});

test('the permission model takes away only what it denies, and the notice names the flag', async () => {
  const app = selfContained();
  const grants = [[], ['--allow-addons'], ['--allow-addons', '--allow-worker']];
  expect(
    await Promise.all(grants.map((flags) => runsOf(app, [...confined(app), ...flags]))),
  ).toEqual([
    ran(['wrapped'], /Nothing is woven.*--allow-addons/),
    IS_20 ? ran(['required', 'wrapped'], /ES modules are not woven.*--allow-worker/) : ran(ALL),
    ran(ALL),
  ]);
});

test('a search for the config that is denied says so', async () => {
  const app = selfContained();
  unlinkSync(app.path('postsharp.config.json'));
  expect(await runsOf(app, confined(app))).toEqual(
    ran(['wrapped'], /cannot be searched.*--allow-fs-read.*OVERTIME_CONFIG/),
  );
});

test('a log file that may not be written costs only its own records', async () => {
  const exporters = [...CONFIG.exporters, { type: 'file', path: 'logs/a.jsonl' }];
  const app = selfContained({ 'postsharp.config.json': { ...CONFIG, exporters, watch: true } });
  const flags = [...confined(app), '--allow-addons', '--allow-worker'];
  expect(await runsOf(app, flags)).toEqual(ran(ALL, /Cannot write to .*--allow-fs-write/));
});

test('a binary of the parser that is missing, or broken, is named as such', async () => {
  const app = selfContained({}, { binary: false });
  expect(await runsOf(app, [])).toEqual(
    ran(['wrapped'], /its binary for .* is not installed. Install/),
  );
  for (const name of readdirSync(join(repository, 'node_modules/@oxc-parser'))) {
    app.write(`node_modules/@oxc-parser/${name}/index.node`, 'cut short');
  }
  expect(await runsOf(app, [])).toEqual(
    ran(['wrapped'], /cannot be loaded \(.*index\.node.*\). Install/),
  );
});

test.skipIf(process.platform === 'win32')('a deleted working directory stops nothing', async () => {
  const app = project({
    ...FILES,
    'start.cjs': `const { mkdtempSync, rmdirSync } = require('node:fs');
      const folder = mkdtempSync(__dirname + '/release-');
      process.chdir(folder);
      rmdirSync(folder);
      require('overtime-apm/register');
      if (process.argv[2]) require('overtime-apm').configure({ exporters: ['console', { type: 'file', path: 'logs/a.jsonl' }] });
      import('./app.mjs');`,
  });
  const named = {
    env: { OVERTIME_CONFIG: app.path('postsharp.config.json'), OVERTIME_LEVEL: 'debug' },
  };
  const runs = await Promise.all([
    app.run('start.cjs'),
    app.run('start.cjs', named),
    app.run(['start.cjs', 'file'], named),
  ]);
  const one = (text) => [expect.stringContaining(text)];
  // Where ES modules are woven on a thread of their own, that thread cannot start.
  const recorded = IS_20 ? ['required', 'wrapped'] : ALL;
  const notices = IS_20 ? one('did not start: the working directory has been deleted') : [];
  expect(runs.map(summary)).toEqual([
    {
      code: 0,
      ran: true,
      recorded: ['wrapped'],
      notices: one('working directory has been deleted'),
    },
    { code: 0, ran: true, recorded, notices },
    { code: 0, ran: true, recorded, notices: [...notices, ...one('Cannot write to logs/a.jsonl')] },
  ]);
});

test.skipIf(process.platform === 'win32')(
  'a folder above that is closed, and a project that is read-only, stop nothing',
  async () => {
    // Nothing is closed to root, so the process gives that up before it loads us.
    const start = `if (process.getuid() === 0) process.setuid(65534);
      require('overtime-apm/register');
      import('./app.mjs');`;
    const exporters = [...CONFIG.exporters, { type: 'file', path: 'logs/a.jsonl' }];
    const app = selfContained({
      'postsharp.config.json': { ...CONFIG, exporters },
      'start.cjs': start,
      'closed/inner/empty': '',
      'enter.cjs': `process.chdir('closed/inner'); process.cwd(); require('node:fs').chmodSync('..', 0); ${start}`,
    });
    const folders = [app.folder, app.path('node_modules')];
    try {
      for (const folder of folders) chmodSync(folder, 0o555);
      const notices = [
        expect.stringMatching(/Cannot write to .*EACCES.*Give the exporter a "path"/),
      ];
      for (const file of ['start.cjs', 'enter.cjs']) {
        expect(summary(await app.run(file))).toEqual({
          code: 0,
          ran: true,
          recorded: ALL,
          notices,
        });
      }
    } finally {
      for (const folder of [...folders, app.path('closed')]) chmodSync(folder, 0o755);
    }
  },
);

test('after a fault that nobody foresaw, the application runs with us switched off', async () => {
  const app = project({
    ...FILES,
    'odd-host.cjs': `const { on } = process;
      process.on = function (event, listener) { if (event === 'beforeExit') throw new Error('not here'); return on.call(this, event, listener); };`,
    'app.cjs': `const { configure, flush, getLogger, wrap } = require('overtime-apm');
      configure({ level: 'debug' });
      getLogger('app').info('hello');
      flush().then(() => console.log(wrap(() => 'ran')()));`,
  });
  expect(await app.run(['--require', './odd-host.cjs', 'app.cjs'])).toMatchObject({
    code: 0,
    stdout: 'ran\n',
    stderr: 'overtime-apm: Could not start, so nothing is recorded: not here\n',
  });
});
