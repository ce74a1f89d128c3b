import { expect, inject, test } from 'vitest';
import {
  environment,
  expectOneQueryEach,
  JSON_LOG,
  program,
  PROGRAMS,
  spansBeneath,
  telemetry,
} from '../databases/driver-programs.js';
import { mongoMock } from '../databases/mongodb-mock.js';
import { installed, pinned } from './installed.js';

const servers = inject('servers');
const SERVER_OF = { mysql2: 'mysql', ioredis: 'redis', redis: 'redis' };
const drivers = Object.keys(PROGRAMS).filter((name) => servers[SERVER_OF[name] ?? 'postgres']);

const BUILDS = {
  esbuild: `await (await import('esbuild')).build({ entryPoints: ['main.cjs'], outfile: 'dist/esbuild.cjs',
    bundle: true, minify: true, platform: 'node', plugins: [weaver.esbuild()] });`,
  webpack: `const { default: webpack } = await import('webpack');
    webpack({ mode: 'production', target: 'node20', entry: './main.cjs', optimization: { minimize: false },
      output: { filename: 'webpack.cjs', chunkFilename: '[id].cjs' }, plugins: [weaver.webpack()],
    }, (error, stats) => { if (error || stats.hasErrors()) throw error ?? stats.toString('errors-only'); });`,
  vite: `await (await import('vite')).build({ logLevel: 'error', plugins: [weaver.vite()], ssr: { noExternal: true },
    build: { ssr: 'main.cjs', emptyOutDir: false, rollupOptions: { output: { format: 'cjs', entryFileNames: 'vite.cjs' } } } });`,
  rollup: `const plugins = [weaver.rollup()];
    for (const name of ['node-resolve', 'commonjs', 'json'])
      plugins.push((await import('@rollup/plugin-' + name)).default({ exportConditions: ['node'], preferBuiltins: true, ignoreTryCatch: true }));
    const bundle = await (await import('rollup')).rollup({ input: 'main.cjs', plugins, onwarn() {} });
    await bundle.write({ file: 'dist/rollup.cjs', format: 'cjs', inlineDynamicImports: true });`,
};

test('each driver is traced in a bundle from each bundler', async () => {
  const { shell, write, run } = await installed(
    {
      'postsharp.config.json': { level: 'debug', exporters: [JSON_LOG] },
      'main.cjs': program(drivers),
    },
    [
      ...[...drivers, ...Object.keys(BUILDS)].map(pinned),
      ...['node-resolve@16', 'commonjs@29', 'json@6'].map((name) => `@rollup/plugin-${name}`),
    ],
  );
  const env = environment(servers, (await mongoMock()).url);
  for (const [name, build] of Object.entries(BUILDS)) {
    write(`${name}.mjs`, `import { weaver } from 'overtime-apm/unplugin';\n${build}`);
    expect((await shell(`node ${name}.mjs`)).stderr, name).not.toContain('overtime-apm:');
    expectOneQueryEach(await run(`dist/${name}.cjs`, { env }), drivers);
  }
});

const INSTRUMENTATIONS = {
  pg: '0.76.0',
  mysql2: '0.69.0',
  ioredis: '0.71.0',
  redis: '0.71.0',
  mongodb: '0.76.0',
};

test("beside each driver's instrumentation, a query has that one's span alone", async () => {
  const instrumented = drivers.filter((name) => name in INSTRUMENTATIONS);
  const { run } = await installed(
    {
      'postsharp.config.json': { exporters: [JSON_LOG, 'opentelemetry'] },
      'telemetry.cjs': telemetry(instrumented),
      'app.cjs': `for (const name of process.argv.slice(2)) require(name);\n${program(drivers)}`,
    },
    [
      ...drivers.map(pinned),
      ...['api', 'sdk-trace-base', 'context-async-hooks'].map((name) =>
        pinned(`@opentelemetry/${name}`),
      ),
      ...instrumented.map(
        (name) => `@opentelemetry/instrumentation-${name}@${INSTRUMENTATIONS[name]}`,
      ),
    ],
  );
  const env = environment(servers, (await mongoMock()).url);
  for (const order of [
    ['overtime-apm', './telemetry.cjs'],
    ['./telemetry.cjs', ...drivers, 'overtime-apm'],
  ]) {
    const output = await run(['app.cjs', ...order], { env });
    expectOneQueryEach(output, drivers);
    for (const name of drivers) {
      const queries = spansBeneath(output.stdout, name).filter((span) => !span.includes('connect'));
      const maker = instrumented.includes(name) ? name : 'overtime-apm';
      expect(
        queries.map((span) => span.split(':')[0]),
        name,
      ).toEqual([maker]);
    }
  }
});
