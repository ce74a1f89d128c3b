import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { project } from '../support/project.js';

const APP = `
  import { createServer } from 'node:http';
  import { setTimeout as delay } from 'node:timers/promises';
  import { configure, middleware, wrap } from 'overtime-apm';
  const work = wrap(function work() { return delay(5); });
  const server = createServer((req, res) => middleware(req, res, () => work().then(() => res.end())));
  server.listen(0, '127.0.0.1', () => console.log('port', server.address().port));`;

const config = (more) => ({ watch: true, level: 'warn', ...more });

async function started(app) {
  const running = app.start('app.mjs');
  const [, port] = await running.printed(/port (\d+)/);
  let reloads = 0;
  return {
    ...running,
    request: (id, path = '/') =>
      fetch(`http://127.0.0.1:${port}${path}`, { headers: { 'x-request-id': id } }),
    reloaded: () => running.printed(new RegExp(`(?:Reloaded[^]*?){${++reloads}}`), 'stderr'),
  };
}

test('levels, thresholds and rules follow a save and a rename; a bad edit changes nothing', async () => {
  const app = project({ 'app.mjs': APP, 'postsharp.config.json': config() });
  const { request, reloaded, printed, output } = await started(app);
  await request('quiet');

  app.write(
    'postsharp.config.json',
    config({ level: 'debug', request: { rules: [{ match: '/health', ignore: true }] } }),
  );
  await reloaded();
  await request('ignored', '/health');
  await request('saved');
  await printed(/saved +work\(\) \| Starting/);

  app.write('postsharp.config.json', '{ "watch": true,\n "levle": "off" }');
  await printed(/last good configuration stays in force\. .*json:2: levle .* "level"/, 'stderr');
  app.write('postsharp.config.json', '');
  await printed(/stays in force\. .* is empty/, 'stderr');
  rmSync(app.path('postsharp.config.json'));
  await printed(/stays in force\. .*ENOENT/, 'stderr');
  await request('kept');
  await printed(/kept +work\(\) \| Starting/);

  app.write(
    'next.json',
    config({ profiles: { Default: { executionTimeThreshold: 1 } }, exporters: [] }),
  );
  renameSync(app.path('next.json'), app.path('postsharp.config.json'));
  await printed(/Reloaded .* The change to "exporters" needs a restart\./, 'stderr');
  await request('renamed');
  await printed(/renamed +work\(\) \| Overtime/);
  expect(output.stdout).not.toMatch(/quiet|ignored/);
});

test("a Kubernetes ConfigMap's symlink swap is followed, again and again", async () => {
  const app = project({ 'app.mjs': APP, 'v0/config.json': config() });
  symlinkSync('v0', app.path('..data'));
  symlinkSync('..data/config.json', app.path('postsharp.config.json'));
  const { request, reloaded, printed } = await started(app);
  for (const [version, level, pattern] of [
    ['v1', 'info', /v1 GET \| Succeeded/],
    ['v2', 'debug', /v2 +work/],
  ]) {
    app.write(`${version}/config.json`, config({ level }));
    symlinkSync(version, app.path('..data_tmp'));
    renameSync(app.path('..data_tmp'), app.path('..data'));
    await reloaded();
    await request(version);
    expect(await printed(pattern)).toBeTruthy();
  }
});

test('watching does not keep the process alive', async () => {
  const app = project({ 'app.mjs': "import 'overtime-apm';", 'postsharp.config.json': config() });
  expect((await app.run('app.mjs')).code).toBe(0);
});
