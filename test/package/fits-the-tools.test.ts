import { renameSync } from 'node:fs';
import { build } from 'esbuild';
import { expect, inject, test } from 'vitest';
import { project, repository } from '../support/project.js';
import { installed, pinned, shell } from './installed.js';

test('publint and arethetypeswrong find nothing', async () => {
  const tarball = `"${inject('tarball')}"`;
  expect((await shell(repository, `npx --no -- publint --strict ${tarball}`)).stdout).toContain(
    'All good',
  );
  expect((await shell(repository, `npx --no -- attw ${tarball}`)).stdout).toContain(
    'No problems found',
  );
});

test('a CommonJS Jest project traces requests and outgoing calls in each of its files', async () => {
  const spec = `
    const http = require('node:http');
    const { once } = require('node:events');
    const { configure, flush, middleware, withActivity, wrap } = require('overtime-apm');
    const memory = require('overtime-apm/testing').memoryExporter();
    configure({ exporters: [memory] });

    test('one trace', async () => {
      const load = wrap(async function load() { return 'ok'; });
      const server = http.createServer((request, response) =>
        middleware(request, response, async () => response.end(await load())));
      await once(server.listen(0, '127.0.0.1'), 'listening');
      const url = 'http://127.0.0.1:' + server.address().port;

      await withActivity('job', async () => {
        await (await fetch(url)).text();
        await once(http.get(url), 'close');
      });
      server.close();
      await flush();

      expect(memory.spans.map((span) => span.kind).sort().join()).toBe('call,call,client,client,request,request,task');
      expect(new Set(memory.spans.map((span) => span.traceId + span.requestId)).size).toBe(1);
    });`;
  const app = await installed({ 'a.test.js': spec, 'b.test.js': spec }, ['jest@30.5.2']);
  const { stderr } = await app.shell('npx --no -- jest --runInBand --no-cache');
  expect(stderr).toMatch(/Tests: +2 passed/);
  expect(stderr).not.toMatch(/overtime-apm:|did not exit|Warning/);
});

test('an esbuild bundle runs without node_modules, with and without @opentelemetry/api', async () => {
  const app = await installed({
    'plain.mjs': `import { wrap } from 'overtime-apm';
      wrap(function hello(name) { return name; })('Ada');`,
    'named.mjs': `import { configure } from 'overtime-apm';
      configure({ exporters: [{ type: 'opentelemetry' }] });`,
    'bridged.mjs': `import { trace } from '@opentelemetry/api';
      import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
      import { configure, withActivity } from 'overtime-apm';
      import { opentelemetryExporter } from 'overtime-apm/opentelemetry';
      const spanProcessors = [{ onStart() {}, onEnd: (span) => console.log('span', span.name), async forceFlush() {} }];
      trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors }));
      configure({ exporters: [opentelemetryExporter()] });
      withActivity('job', () => {});`,
  });
  const bundle = async (entry, format, name) => {
    const options = { bundle: true, platform: 'node', logLevel: 'silent', format };
    const { warnings } = await build({
      ...options,
      entryPoints: [app.path(entry)],
      outfile: app.path(name),
    });
    expect(warnings).toEqual([]);
  };

  await bundle('plain.mjs', 'esm', 'out/plain.mjs');
  await bundle('plain.mjs', 'cjs', 'out/plain.cjs');
  await bundle('named.mjs', 'cjs', 'out/named.cjs');
  await app.install(pinned('@opentelemetry/api'), pinned('@opentelemetry/sdk-trace-base'));
  await bundle('bridged.mjs', 'cjs', 'out/bridged.cjs');
  renameSync(app.path('node_modules'), app.path('gone'));

  for (const file of ['out/plain.mjs', 'out/plain.cjs']) {
    expect(await app.run(file)).toMatchObject({
      stdout: expect.stringContaining('hello("Ada") | Succeeded'),
      stderr: '',
    });
  }
  expect(await app.run('out/bridged.cjs')).toMatchObject({ stdout: 'span job\n', stderr: '' });
  expect((await app.run('out/named.cjs')).stderr).toContain(
    'cannot load @opentelemetry/api. Install it',
  );
});

test('the types fit those of pino, winston, Fastify and Hono', async () => {
  const compilerOptions = {
    strict: true,
    module: 'nodenext',
    types: ['node'],
    noEmit: true,
    skipLibCheck: true,
  };
  const app = project(
    {
      'tsconfig.json': { compilerOptions },
      'app.mts': `
        import Fastify from 'fastify';
        import { Hono } from 'hono';
        import { configure } from 'overtime-apm';
        import { middleware } from 'overtime-apm/hono';
        import { pinoExporter, pinoMixin } from 'overtime-apm/pino';
        import { correlateWinston, winstonExporter, winstonFormat } from 'overtime-apm/winston';
        import { pino } from 'pino';
        import winston from 'winston';

        new Hono().use(middleware);
        const format = winston.format.combine(winstonFormat(), winston.format.json());
        const logger: winston.Logger = correlateWinston(winston.createLogger({ format }));
        const app = Fastify({ logger: { mixin: pinoMixin } });
        configure({
          exporters: [pinoExporter(pino({ mixin: pinoMixin })), pinoExporter(app.log), winstonExporter(logger)],
        });`,
    },
    ['fastify', 'hono', 'pino', 'winston', '@types/node'],
  );
  expect(await app.run(`${repository}/node_modules/typescript/bin/tsc`)).toMatchObject({
    code: 0,
    stdout: '',
  });
});
