import { expect, test } from 'vitest';
import { command, jsonLines, project } from '../support/project.js';

const APP = `import { once } from 'node:events';
  import { serve } from '@hono/node-server';
  import express from 'express';
  import Fastify from 'fastify';
  import { Hono } from 'hono';
  import Koa from 'koa';
  import { currentActivity, flush } from 'overtime-apm';

  async function work() {
    currentActivity().setProperty('step', 1);
  }
  const fastify = Fastify();
  fastify.get('/fastify', async (request, reply) => {
    currentActivity().setProperty('customer', 'acme');
    await work();
    return '';
  });
  await fastify.ready();
  const servers = {
    fastify: fastify.server.listen(0, '127.0.0.1'),
    express: express().get('/express', async (req, res) => {
      currentActivity().setProperty('customer', 'acme');
      await work();
      res.end();
    }).listen(0, '127.0.0.1'),
    koa: new Koa().use(async (ctx, next) => {
      currentActivity().setProperty('customer', 'acme');
      await work();
      ctx.body = '';
    }).listen(0, '127.0.0.1'),
    hono: serve({ port: 0, hostname: '127.0.0.1', fetch: new Hono().get('/hono', async (c) => {
      currentActivity().setProperty('customer', 'acme');
      await work();
      return c.text('');
    }).fetch }),
  };
  for (const [name, server] of Object.entries(servers)) {
    if (!server.listening) await once(server, 'listening');
    await (await fetch('http://127.0.0.1:' + server.address().port + '/' + name)).text();
  }
  await Promise.all(Object.values(servers).map((server) => once(server.close(), 'close')));
  await flush();`;

test("a woven handler's property is on its request's line, and another call's is not", async () => {
  const app = project({ 'package.json': { type: 'module' }, 'src/app.js': APP }, [
    '@hono/node-server',
    'express',
    'fastify',
    'hono',
    'koa',
  ]);
  await app.run([command, 'init', '--production']);
  const { stdout } = await app.run(['--import', 'overtime-apm/register', 'src/app.js']);
  const requests = jsonLines(stdout).filter((each) => each.activity === 'request' && each.outcome);
  expect(requests.map(({ http, properties }) => [http.url, properties])).toEqual(
    ['/fastify', '/express', '/koa', '/hono'].map((url) => [url, { customer: 'acme' }]),
  );
});
