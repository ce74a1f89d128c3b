import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { jsonLines, project as bareProject } from '../support/project.js';
import { environment, expectOneQueryEach, JSON_LOG, program } from './driver-programs.js';
import { servers } from './support.js';

const env = environment(servers);
const CONFIG = { 'postsharp.config.json': { exporters: [JSON_LOG] } };
const REQUIRE = `import { createRequire as made } from 'node:module'; const require = made(import.meta.url);`;

const project = (files, packages = []) => bareProject(files, ['esbuild', ...packages]);

/** Bundles `main.cjs`, and gives the bundle's path and what the build had to say. */
async function bundle(app, { format = 'cjs', ...options } = {}) {
  const file = app.path(format === 'cjs' ? 'dist/main.cjs' : 'dist/main.mjs');
  const settings = {
    entryPoints: ['main.cjs'],
    outfile: file,
    format,
    bundle: true,
    platform: 'node',
    logLevel: 'error',
    external: ['overtime-apm'],
    banner: { js: format === 'esm' ? REQUIRE : '' },
    ...options,
  };
  app.write(
    'build.mjs',
    `import { build } from 'esbuild';
    import { weaver } from 'overtime-apm/unplugin';
    await build({ ...${JSON.stringify(settings)}, plugins: [weaver.esbuild()] });`,
  );
  const { code, stderr } = await app.run('build.mjs');
  expect(code, stderr).toBe(0);
  return { file, notices: stderr };
}

test.each([
  ['before the SDK, as CommonJS', 'pg', {}],
  ['after the SDK, as a minified ES module', 'overtime-apm', { format: 'esm', minify: true }],
  ['beside the SDK in the bundle', 'pg', { format: 'esm', external: [] }],
  ['from outside the bundle', 'overtime-apm', { external: ['pg'] }],
])('a bundle traces a driver that loads %s', async (_, first, options) => {
  const main = `require('${first}'); ${program(['pg'])}`;
  const app = project({ ...CONFIG, 'main.cjs': main }, ['pg']);
  const { file, notices } = await bundle(app, options);
  expectOneQueryEach(await app.run(file, { env }), ['pg']);
  // With no rules and no driver in the bundle, the plugin has had nothing to do.
  expect(notices.includes('Nothing is woven')).toBe(options.external?.includes('pg') === true);
});

test.skipIf(!servers.redis)(
  "a minifier's names do not change how Redis's errors are read",
  async () => {
    const app = project(
      {
        ...CONFIG,
        'main.cjs': `require('overtime-apm').withActivity('job', async () => {
        const client = await require('redis').createClient({ url: process.env.REDIS }).connect();
        await client.sendCommand(['NOSUCH', 'ann-of-elm-street']).catch(() => {});
        await client.close();
      });`,
      },
      ['redis'],
    );
    const { stdout } = await app.run((await bundle(app, { minify: true })).file, { env });
    expect(stdout).toContain('unknown command');
    expect(stdout).not.toContain('elm-street');
  },
);

/** A package with the name and the files of pg. Its client comes from `source.ts`. */
const lookalike = (version) => ({
  'node_modules/pg/package.json': { name: 'pg', version, main: 'lib/client.js' },
  'node_modules/pg/lib/client.js': `module.exports = class { async query() { return {}; }
    where() { return new Error().stack.split('\\n')[1]; } };\n//# sourceMappingURL=client.js.map`,
  'node_modules/pg/lib/client.js.map': {
    version: 3,
    sources: ['source.ts'],
    sourcesContent: [''],
    names: [],
    mappings: 'AAAA;AAyCA',
  },
});

test("a driver's own source map still holds", async () => {
  const main = `console.log(new (require('pg'))().where());`;
  const app = project({ ...CONFIG, ...lookalike('8.1.0'), 'main.cjs': main });
  const { file } = await bundle(app, { sourcemap: true });
  expect(readFileSync(file, 'utf8')).toContain('overtime-apm.bundled');
  expect((await app.run(['--enable-source-maps', file])).stdout).toMatch(/source\.ts:42:/);
});

test('code for a browser is not touched', async () => {
  const app = project({ ...CONFIG, ...lookalike('8.1.0'), 'main.cjs': `require('pg');` });
  const { file } = await bundle(app, { platform: undefined });
  expect(readFileSync(file, 'utf8')).not.toContain('overtime-apm');
});

test('an unknown version gets one notice from the build, and is left alone', async () => {
  const app = project({
    'postsharp.config.json': { apply: [{ files: 'main.cjs' }] },
    ...lookalike('99.0.0'),
    'main.cjs': `function load() { return require('pg'); } load();`,
  });
  const { file, notices } = await bundle(app);
  expect(notices).toBe(
    'overtime-apm: pg 99.0.0 is not a version that we know, so it is left alone.\n',
  );
  expect(readFileSync(file, 'utf8')).toContain('async query()');
  expect(readFileSync(file, 'utf8')).not.toContain('overtime-apm.bundled');
});

test('the stored form of an entry is read, and one that makes no sense does no harm', async () => {
  const app = project({
    ...CONFIG,
    'main.cjs': `class Client { async query() { return {}; } }
      const entry = { name: 'pg', version: '8.1.0', file: 'lib/client.js', module: { exports: Client } };
      globalThis[Symbol.for('overtime-apm.bundled')] = [{}, { ...entry, name: 'newer' }, { ...entry, more: 1 }];
      require('overtime-apm').withActivity('job', () => new Client().query('select 1'), { requestId: 'pg' });`,
  });
  const output = await app.run('main.cjs');
  expectOneQueryEach(output, ['pg']);
  expect(output.stdout).toContain('select ?');
});

test('the routes of Koa and hapi are found in a bundle', async () => {
  const app = project(
    {
      'postsharp.config.json': { exporters: [JSON_LOG], request: { automatic: true } },
      'main.cjs': `(async () => {
        const router = new (require('@koa/router').Router)().get('/koa/:id', (context) => (context.body = ''));
        const koa = new (require('koa'))().use(router.routes()).listen(0, '127.0.0.1');
        const hapi = require('@hapi/hapi').server({ host: '127.0.0.1' });
        hapi.route({ method: 'GET', path: '/hapi/{id}', handler: () => 'found' });
        await hapi.start();
        for (const [name, { port }] of [['koa', koa.address()], ['hapi', hapi.info]])
          await (await fetch('http://127.0.0.1:' + port + '/' + name + '/7')).text();
        koa.close();
        await hapi.stop();
      })();`,
    },
    ['koa', '@koa/router', '@hapi/hapi'],
  );
  const { stdout, stderr } = await app.run([
    '--import',
    'overtime-apm/register',
    (await bundle(app)).file,
  ]);
  expect(stderr).toBe('');
  expect(jsonLines(stdout).map(({ source }) => source)).toEqual(['GET /koa/:id', 'GET /hapi/{id}']);
});
