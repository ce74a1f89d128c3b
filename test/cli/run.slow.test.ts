import { chmodSync, cpSync, existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { command, jsonLines, project, repository } from '../support/project.js';

const RUN = [command, 'run'];
const WORK = 'async function load(id) { await null; }\nload(7);';
/** It counts its signals for a while, so that a second one would show. */
const STAYS = `function ready() { console.log('ready', process.pid); }
  let count = 0;
  for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => {
    count++;
    setTimeout(() => { console.log(name, count); process.exit(7); }, 300);
  });
  setTimeout(() => {}, 20_000);
  ready();`;

function installBinary(app, name, code) {
  app.write(`node_modules/${name}/package.json`, { name, bin: 'bin/cli.js' });
  app.write(`node_modules/${name}/bin/cli.js`, `#!/usr/bin/env node\n${code}`);
  chmodSync(app.path(`node_modules/${name}/bin/cli.js`), 0o755);
  mkdirSync(app.path('node_modules/.bin'), { recursive: true });
  symlinkSync(`../${name}/bin/cli.js`, app.path(`node_modules/.bin/${name}`));
}

test('streams, options and the exit code pass through, wherever the package lies', async () => {
  const app = project({
    'my shop/app.js': `${WORK}
      process.stdin.pipe(process.stderr);
      console.log(process.title, process.argv.slice(2), require.main === module);
      process.exitCode = 3;`,
  });
  const copy = app.path('a "b" c/overtime');
  cpSync(join(repository, 'dist'), join(copy, 'dist'), {
    recursive: true,
    filter: (path) => !path.endsWith('types'),
  });
  cpSync(join(repository, 'package.json'), join(copy, 'package.json'));
  symlinkSync(join(repository, 'node_modules'), join(copy, 'node_modules'));
  const ran = await app.run(
    [join(copy, 'dist/esm/cli.js'), 'run', 'node', 'app.js', '--view', 'a b'],
    { cwd: 'my shop', input: 'typed', env: { NODE_OPTIONS: '--title=mine' } },
  );
  expect(ran).toMatchObject({ code: 3, stderr: 'typed' });
  expect(ran.stdout).toContain("mine [ '--view', 'a b' ] true");
  expect(ran.stdout).toMatch(/load\(7\) \| Starting.*\n.*load\(…\) \| Awaiting/);
  expect(existsSync(app.path('my shop/postsharp.config.json'))).toBe(false);
});

test('SIGTERM gets through npm and a shell once, and the steps before stay silent', async () => {
  const app = project({
    'package.json': { scripts: { start: 'make-types && node src/app.js && echo unreached' } },
    'src/app.js': STAYS,
  });
  installBinary(app, 'make-types', "console.log(Symbol.for('overtime-apm.runtime') in globalThis)");
  const run = app.start([...RUN, 'npm', 'start', '--silent'], {
    env: { npm_config_update_notifier: 'false' },
  });
  await run.printed(/^ready/m);
  run.child.kill('SIGTERM');
  const { code, stdout, stderr } = await run.exited;
  expect({ code, stderr }).toEqual({ code: 7, stderr: '' });
  expect(stdout).toMatch(/^false\n[^]*ready\(\) \| Starting[^]*^SIGTERM 1$/m);
});

test('a signal to the whole process group, as Ctrl+C is, arrives once', async () => {
  const app = project({
    'app.js': STAYS,
    'terminal.cjs': `const run = require('node:child_process').spawn(process.execPath, process.argv.slice(2),
        { detached: true, stdio: 'inherit' });
      process.stdin.on('data', () => process.kill(-run.pid, 'SIGINT'));
      run.on('exit', (code) => process.exit(code));`,
  });
  const run = app.start(['terminal.cjs', ...RUN, 'node', 'app.js']);
  await run.printed(/^ready/m);
  run.child.stdin.write('\n');
  expect(await run.exited).toMatchObject({ code: 7, stdout: expect.stringMatching(/SIGINT 1\n/) });
});

test('a config file is used, and reaches output without maps and the viewer', async () => {
  const app = project({
    'postsharp.config.json': { consoleFormat: 'json', apply: [{ files: 'src/**' }] },
    'src/app.ts': '',
    'dist/app.js': `function load() {}\nload();
      const { config } = globalThis[Symbol.for('overtime-apm.runtime')].installation;
      console.log('automatic', config.request.automatic);
      process.stdin.resume().on('end', () => process.kill(process.pid, 'SIGKILL'));`,
  });
  const run = app.start([...RUN, '--view', 'node', 'dist/app']);
  const [, url] = await run.printed(/^Overtime viewer: (.*)\n/, 'stderr');
  await vi.waitFor(async () => {
    const { logs } = await (await fetch(`${url}api/status`)).json();
    expect(logs).toMatchObject([{ records: 2 }]);
  }, 20_000);
  run.child.stdin.end();
  const { signal, stdout } = await run.exited;
  expect(signal).toBe('SIGKILL');
  expect(stdout).toContain('automatic true');
  expect(jsonLines(stdout).map(({ source }) => source)).toEqual(['load', 'load']);
});

test('an application from npm is woven, but not its libraries or what its children print', async () => {
  const app = project({
    'node_modules/registry/node_modules/library/index.js': 'exports.other = () => {};',
    'node_modules/registry/bin/child.js': `function answer() { console.log('42'); }\nanswer();`,
  });
  installBinary(
    app,
    'registry',
    `${WORK}\nrequire('library').other();
    const { execFileSync } = require('node:child_process');
    console.log(JSON.stringify(String(execFileSync('node', [__dirname + '/child.js']))));`,
  );
  const { code, stdout, stderr } = await app.run([...RUN, 'registry']);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout.match(/\w+(?=\(.*\) \| Starting)/g)).toEqual(['load']);
  expect(stdout).toContain('"42\\n"');
});

test('records stay out of what a shell or a host reads, until a server listens', async () => {
  const app = project({
    'src/port.js': 'function port() { return 3000; }\nconsole.log(port());',
    'src/server.js': `import { execSync } from 'node:child_process';
      import { createServer } from 'node:http';
      console.log(JSON.stringify([process.env.PORT, String(execSync('node src/port.js'))]));
      function stop() { server.close(); }
      const server = createServer().listen(0, '127.0.0.1', stop);`,
    'start.sh': 'PORT=$(node src/port.js) node_modules/.bin/ts-node src/server.js | cat',
  });
  installBinary(app, 'ts-node', "import(require('node:path').resolve(process.argv[2]));");
  const { stdout } = await app.run([...RUN, 'sh', 'start.sh']);
  expect(stdout).toMatch(/^\["3000","3000\\n"\]\n.*stop\(\) \| Starting/);
});

test('a Node that is too old runs untraced', async () => {
  const app = project({
    'old.cjs': 'delete process.getBuiltinModule;\ndelete Array.prototype.toReversed;',
    'app.js': `${WORK}\nconsole.log('ran');`,
  });
  const script = 'NODE_OPTIONS="--require ./old.cjs $NODE_OPTIONS" node app.js';
  expect(await app.run([...RUN, 'sh', '-c', script])).toMatchObject({
    code: 0,
    stdout: 'ran\n',
    stderr: expect.stringMatching(/Nothing was traced.*too old/),
  });
});

test.each([
  [['absent'], 127, /no command "absent"/],
  [['app.js'], 127, /Try "overtime run node app\.js"/],
  [['sh', '-c', 'exit 4'], 4, /Nothing was traced: "sh" has started no Node\.js process/],
  [['--veiw', 'node'], 2, /no option --veiw[^]*Usage/],
])('%j is explained', async (words, code, message) => {
  const app = project({ 'app.js': '' });
  const env = { PATH: `${dirname(process.execPath)}:/bin` };
  expect(await app.run([...RUN, ...words], { env })).toMatchObject({
    code,
    stderr: expect.stringMatching(message),
  });
});
