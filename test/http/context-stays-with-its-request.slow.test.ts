import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import express from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import { getLogger, middleware, requestId, wrap } from 'overtime-apm';
import { genReqId, plugin } from 'overtime-apm/fastify';
import { describe, expect, test, vi } from 'vitest';
import { capture, serve } from '../support/capture.js';
import { frameworks, rawSocket } from '../support/frameworks.js';
import { project } from '../support/project.js';

async function postInTwoChunks(url, id) {
  const headers = { 'x-request-id': id, 'content-type': 'application/json' };
  const request = http.request(url, { method: 'POST', headers });
  request.write('{"a":');
  await delay(30);
  request.end('1}');
  const [response] = await once(request, 'response');
  return text(response);
}

describe.each(frameworks)('%s', (name, appWith) => {
  const count = name === 'Express 5' || name === 'Fastify' ? 2000 : 100;

  test(`${count} interleaved requests never show one another's id`, async () => {
    const { records, closed } = await capture({ overtimeRepeats: 'all' });
    const lookUp = wrap(async function lookUp(id) {
      await delay(id.length % 3);
      await new Promise(setImmediate);
      getLogger('app').info('Looked up {Id}', id);
      return requestId();
    });
    const url = await serve(
      await appWith(async (req, res) => res.end(await lookUp(req.headers['x-request-id']))),
    );

    const agent = new http.Agent({ keepAlive: true, maxSockets: 100 });
    const ids = Array.from({ length: count }, (_, index) => `id-${index}`);
    const answers = await Promise.all(
      ids.map(async (id) => {
        const [response] = await once(
          http.get(url, { agent, headers: { 'x-request-id': id } }),
          'response',
        );
        return `${response.headers['x-request-id']} ${await text(response)}`;
      }),
    );

    expect(answers).toEqual(ids.map((id) => `${id} ${id}`));
    expect(new Set((await closed(count)).map((record) => record.traceId)).size).toBe(count);
    const inner = records.filter(({ args, properties }) => args?.id ?? properties?.Id);
    expect(inner.length).toBeGreaterThanOrEqual(3 * count);
    expect(
      inner.filter((each) => each.requestId !== (each.args?.id ?? each.properties.Id)),
    ).toEqual([]);
  });

  test('listeners on req and res see the id while a body arrives in pieces', async () => {
    const { closed } = await capture();
    const seen = [];
    const url = await serve(
      await appWith((req, res) => {
        const note = (event) => () =>
          seen.push(`${req.headers['x-request-id']} ${event} ${requestId()}`);
        req
          .on('data', note('data'))
          .on('end', note('end'))
          .on('end', () => res.end());
        res.on('finish', note('finish')).on('close', note('close'));
      }),
    );
    await Promise.all(['a', 'b'].map((id) => postInTwoChunks(url, id)));
    await closed(2);
    const expected = ['a', 'b'].flatMap((id) =>
      ['data', 'end', 'finish', 'close'].map((event) => `${id} ${event} ${id}`),
    );
    await vi.waitFor(() => expect(new Set(seen)).toEqual(new Set(expected)));
  });
});

test.each([
  ['Express 5', express],
  ['Express 4', express4],
])('%s keeps the id whether the body parser comes before or after us', async (_, create) => {
  await capture();
  for (const stack of [
    [middleware, create.json()],
    [create.json(), middleware],
  ]) {
    const url = await serve(
      create()
        .use(stack)
        .post('/', (req, res) => res.end(`${req.body.a} ${requestId()}`)),
    );
    expect(await Promise.all(['a', 'b'].map((id) => postInTwoChunks(url, id)))).toEqual([
      '1 a',
      '1 b',
    ]);
  }
});

test('requests on one socket start without a context and get fresh ids, also when pipelined', async () => {
  const { closed } = await capture();
  const before = [];
  const url = await serve((req, res) => {
    before.push(requestId());
    middleware(req, res, () => req.resume().on('end', () => setTimeout(() => res.end(), 5)));
  });
  const socket = await rawSocket(url);
  const request = 'POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 1\r\n\r\nx';
  socket.write(request);
  await closed(1);
  socket.write(request + request);
  expect(new Set((await closed(3)).map((record) => record.requestId)).size).toBe(3);
  expect(before).toEqual([undefined, undefined, undefined]);
});

test('middleware on an app and again on its sub-app makes one root', async () => {
  const { spans, closed } = await capture();
  const inner = express()
    .use(middleware)
    .get('/:id', (_req, res) => res.end(requestId()));
  const response = await fetch(`${await serve(express().use(middleware).use('/in', inner))}/in/7`);
  expect(await response.text()).toBe((await closed())[0].requestId);
  expect(spans.filter((span) => span.kind === 'request').map((span) => span.name)).toEqual([
    'GET /in/:id',
  ]);
});

test('a Fastify handler is a child of the request, after callback hooks and a slow body', async () => {
  const { spans, closed } = await capture();
  const app = Fastify({ genReqId });
  await app.register(plugin);
  for (const hook of ['onRequest', 'preValidation', 'preHandler']) {
    app.addHook(hook, (_request, _reply, done) => void setTimeout(done, 1));
  }
  app.post(
    '/',
    wrap(async function handler(request) {
      return `${request.id} ${requestId()}`;
    }),
  );
  const url = await serve(app);

  expect(await postInTwoChunks(url, 'given')).toBe('given given');
  const [own, ours] = (await postInTwoChunks(url, 'not valid')).split(' ');
  expect(own).toMatch(/^[\da-f-]{36}$/);
  expect(ours).toBe(own);
  await closed(2);
  const [handler, root] = spans.filter(
    (span) => span.requestId === 'given' && span.kind !== 'client',
  );
  expect([handler.name, handler.parentSpanId, root.name]).toEqual([
    'handler',
    root.spanId,
    'POST /',
  ]);
});

test('an interval started in a request keeps neither the request nor its children', async () => {
  const { stdout, stderr } = await project(
    {
      'postsharp.config.json': { level: 'error', recorder: true, outgoing: false },
      'app.mjs': `
        import express from 'express';
        import { setTimeout as delay } from 'node:timers/promises';
        import { middleware, wrap } from 'overtime-apm';
        const references = [];
        const track = (value) => (references.push(new WeakRef(value)), value);
        const child = wrap(function child(input) { return track({ input }); });
        const tick = () => child({});
        const startInterval = wrap(function startInterval() { setInterval(tick, 1).unref(); });
        const app = express().use(middleware).get('/', wrap(async (req, res) => {
          startInterval(track(req), track(res));
          child(track({}));
          res.set('connection', 'close').end();
        }));
        const server = app.listen(0, '127.0.0.1', async () => {
          await fetch('http://127.0.0.1:' + server.address().port);
          await delay(100);
          const made = references.slice(0, -1);
          for (let round = 0; round < 3; round++) { gc(); await delay(10); }
          console.log(made.length > 5, made.filter((each) => each.deref()).length);
          server.close();
        });`,
    },
    ['express'],
  ).run(['--expose-gc', 'app.mjs']);
  expect(stdout + stderr).toBe('true 0\n');
});
