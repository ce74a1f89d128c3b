import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import {
  EXPECTED_SUMMARY,
  mainTs,
  ORDERS_RULES,
  ORDERS_TS,
  REGISTER,
  summaryOf,
  wovenProject,
} from './woven-project.js';

const PACKAGES = ['esbuild', 'vite', 'rollup', 'webpack'];
const ESBUILD = (options = '') => `const { build } = await import('esbuild');
  await build({ entryPoints: ['src/main.ts'], outfile: 'dist/main.js', bundle: true, platform: 'node',
    format: 'esm', sourcemap: true, packages: 'external', plugins: [weaver.esbuild()], ${options} });`;
const WEBPACK = (devtool) => `const { default: webpack } = await import('webpack');
  // As from a webpack.config.js in CommonJS.
  const required = (await import('node:module')).createRequire(import.meta.url)('overtime-apm/unplugin');
  webpack({ mode: 'none', target: 'node20', entry: './src/main.ts', devtool: ${devtool},
    output: { module: true, filename: 'main.js', devtoolModuleFilenameTemplate: '[absolute-resource-path]' },
    experiments: { outputModule: true, typescript: false }, externals: ['overtime-apm'],
    module: { rules: [{ test: /\\.ts$/, loader: './ts-loader.cjs' }] }, plugins: [required.weaver.webpack()],
  }, (error, stats) => { if (error || stats.hasErrors()) throw error ?? stats.toString(); });`;

const BUILDS = {
  esbuild: ESBUILD(),
  'esbuild, minified': ESBUILD('minify: true'),
  'esbuild, with the package in the bundle': ESBUILD(`packages: 'bundle'`),
  vite: `const { build } = await import('vite');
    await build({ logLevel: 'error', plugins: [weaver.vite()], ssr: { external: ['overtime-apm'] },
      build: { ssr: 'src/main.ts', sourcemap: true } });`,
  rollup: `const { rollup } = await import('rollup');
    const { transform } = await import('esbuild');
    const typescript = { name: 'ts', transform: (code) => transform(code, { loader: 'ts', sourcemap: true }) };
    const bundle = await rollup({ input: 'src/main.ts', external: [/^node:/, 'overtime-apm'], plugins: [weaver.rollup(), typescript] });
    await bundle.write({ dir: 'dist', sourcemap: true });`,
  webpack: WEBPACK(`'source-map'`),
};

function bundledProject(build, files = {}, apply = ORDERS_RULES) {
  return wovenProject(
    apply,
    {
      'src/orders.ts': ORDERS_TS,
      'src/main.ts': mainTs('./orders.ts'),
      'build.js': `import { weaver } from 'overtime-apm/unplugin';\n${build}`,
      'ts-loader.cjs': `module.exports = function (source) {
        const { code, map } = require('esbuild').transformSync(source, { loader: 'ts', sourcemap: this.sourceMap, sourcefile: this.resourcePath });
        this.callback(null, code, map ? JSON.parse(map) : undefined);
      };`,
      ...files,
    },
    PACKAGES,
  );
}

test.each(Object.entries(BUILDS))('a bundle from %s traces without a loader', async (_, build) => {
  const app = bundledProject(build);
  expect(await app.run('build.js')).toMatchObject({ code: 0, stderr: '' });
  const run = await app.trace(['--enable-source-maps', 'dist/main.js']);
  expect(summaryOf(run)).toEqual(EXPECTED_SUMMARY);
  expect(run.printed[0]).toMatch(/src[\\/]orders\.ts:14:.*src[\\/]orders\.ts:10:/);
  expect(readFileSync(app.path('dist/main.js'), 'utf8')).not.toContain(`"${app.folder}`);
});

test('webpack without source maps still reports the lines that the author wrote', async () => {
  const app = bundledProject(WEBPACK('false'));
  expect(await app.run('build.js')).toMatchObject({ code: 0, stderr: '' });
  expect(summaryOf(await app.trace('dist/main.js'))).toEqual(EXPECTED_SUMMARY);
});

test('a minified bundle has one record a call under the loader, and with @log', async () => {
  const app = bundledProject(
    ESBUILD('minify: true'),
    {
      'tsconfig.json': { compilerOptions: { experimentalDecorators: true } },
      'src/main.ts': `import { log } from 'overtime-apm';
      const inject = (_: unknown, key: unknown, index: number) => console.log(key, index);
      class Orders {
        constructor(@inject private readonly db = 'db') {}
        @log({ name: 'load' }) async load(@inject { id }: { id: number }) { await 0; console.log(this.db, id); }
        @log({ name: 'pages' }) *pages() {}
      }
      await new Orders().load({ id: 7 });
      [...new Orders().pages()];`,
    },
    [{ files: 'src/**', kind: ['method', 'constructor'], profile: 'Detailed' }],
  );
  await app.run('build.js');
  const run = await app.trace([...REGISTER, 'dist/main.js']);
  expect(run).toMatchObject({ stderr: '', awaited: ['…'] });
  expect(run.printed).toEqual(['load 0', 'undefined 0', 'db 7']);
  expect(run.started).toEqual(['Orders.constructor', 'load', 'Orders.constructor', 'pages']);
});

test('a build says which rules matched nothing', async () => {
  const app = bundledProject(ESBUILD(), {}, [...ORDERS_RULES, { files: 'lib/**' }]);
  expect((await app.run('build.js')).stderr).toMatch(/^overtime-apm: apply\[1\] has matched no/);
});

test('Vite leaves code for the browser alone', async () => {
  const app = bundledProject(
    `const { build } = await import('vite');
    await build({ logLevel: 'error', plugins: [weaver.vite()], build: { rollupOptions: { input: 'src/page.ts', output: { entryFileNames: 'page.js' } } } });`,
    { 'src/page.ts': 'function greet() { alert("hello"); } greet();' },
  );
  expect(await app.run('build.js')).toMatchObject({ code: 0 });
  const page = readFileSync(app.path('dist/page.js'), 'utf8');
  expect(page).toContain('hello');
  expect(page).not.toContain('overtime');
});
