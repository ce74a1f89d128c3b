import express from 'express';
import Fastify from 'fastify';
import Koa from 'koa';
import { middleware } from 'overtime-apm';
import { plugin } from 'overtime-apm/fastify';
import serverless from 'serverless-http';
import { expect, test } from 'vitest';
import { capture } from '../support/capture.js';

const EVENT = { httpMethod: 'POST', path: '/', headers: {}, requestContext: { identity: {} } };

const hosts = Object.entries({
  'Express behind serverless-http': (status) =>
    serverless(
      express()
        .use(middleware)
        .post('/', (_req, res) => res.status(status).json({ id: 7 })),
    )(EVENT, {}),
  'Koa behind serverless-http': (status) =>
    serverless(
      new Koa()
        .use((ctx, next) => new Promise((done) => middleware(ctx.req, ctx.res, () => done(next()))))
        .use((ctx) => Object.assign(ctx, { status, body: { id: 7 } })),
    )(EVENT, {}),
  "Fastify's inject": async (status) => {
    const app = Fastify();
    await app.register(plugin);
    app.post('/', (_request, reply) => reply.code(status).send({ id: 7 }));
    return app.inject({ method: 'POST', url: '/' });
  },
});

test.each(hosts)('%s ends a request by its status', async (_, answer) => {
  const { closed } = await capture();
  expect(await answer(201)).toMatchObject({ statusCode: 201, body: '{"id":7}' });
  await answer(500);
  expect(await closed(2)).toMatchObject([
    { outcome: 'success', level: 'info', http: { status: 201 } },
    { outcome: 'failure', http: { status: 500 } },
  ]);
});
