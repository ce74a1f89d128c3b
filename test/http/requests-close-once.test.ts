import { once } from 'node:events';
import http2 from 'node:http2';
import { setTimeout as delay } from 'node:timers/promises';
import websocket from '@fastify/websocket';
import express from 'express';
import Fastify from 'fastify';
import { errorMiddleware, getLogger, middleware, requestId, wrap } from 'overtime-apm';
import { plugin } from 'overtime-apm/fastify';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { capture, serve } from '../support/capture.js';
import { frameworks, rawRequest, rawSocket } from '../support/frameworks.js';

const GET = 'GET / HTTP/1.1\r\nHost: x\r\n\r\n';
const UPLOAD = 'POST / HTTP/1.1\r\nHost: x\r\nContent-Type: a/b\r\nContent-Length: 100\r\n\r\npart';

describe.each(frameworks)('%s', (_, appWith) => {
  test.each([
    [
      'in a slow handler',
      GET,
      (_req, res) => res.on('close', () => setImmediate(() => res.end())),
      undefined,
    ],
    ['in an upload', UPLOAD, (req) => req.resume(), undefined],
    ['in a streamed reply', GET, (_req, res) => res.writeHead(206).write('part'), 206],
    ['before a large reply is through', GET, (_req, res) => res.end(Buffer.alloc(2 ** 25)), 200],
  ])(
    'a client that leaves %s gives one aborted record',
    async (_when, request, handler, status) => {
      const { records, spans, closed } = await capture();
      const handled = vi.fn(handler);
      const socket = await rawSocket(
        await serve(await appWith((req, res) => void handled(req, res))),
      );
      socket.pause().write(request);
      await vi.waitUntil(() => handled.mock.calls.length);
      socket.resetAndDestroy();
      await closed();
      await delay(20);
      expect(records).toMatchObject([{ level: 'warn', outcome: 'aborted', http: { status } }]);
      expect(records[0].message).toContain('| Aborted: ');
      expect(spans).toMatchObject([
        { status: 'unset', attributes: { 'overtime.outcome': 'aborted' } },
      ]);
    },
  );

  test('a list of headers given to writeHead arrives as it would without us', async () => {
    await capture();
    const lists = {
      '/flat': ['Set-Cookie', 'a=1', 'Set-Cookie', 'b=2'],
      '/cases': { 'Set-Cookie': 'a=1', 'set-cookie': 'b=2' },
      '/pairs': [
        ['Set-Cookie', 'a=1'],
        ['Set-Cookie', 'b=2'],
      ],
    };
    const app = await appWith((req, res) => res.writeHead(200, lists[req.url]).end());
    app.disable?.('x-powered-by');
    const url = await serve(app);
    for (const path of Object.keys(lists)) {
      const { headers } = await fetch(url + path, { headers: { 'x-request-id': 'r1' } });
      expect([...headers.getSetCookie(), headers.get('x-request-id')]).toEqual([
        'a=1',
        'b=2',
        'r1',
      ]);
    }
  });
});

test('pipelined requests whose connection dies all close', async () => {
  const { closed } = await capture();
  const handler = vi.fn();
  const socket = await rawSocket(await serve(express().use(middleware).use(handler)));
  socket.write(GET + GET + GET);
  await vi.waitUntil(() => handler.mock.calls.length === 3);
  socket.destroy();
  expect((await closed(3)).map((record) => record.outcome)).toEqual([
    'aborted',
    'aborted',
    'aborted',
  ]);
});

test('a request whose client left before our middleware ran still closes', async () => {
  const { closed } = await capture();
  const waiting = vi.fn((_req, res, next) => res.on('close', () => setImmediate(next)));
  const socket = await rawSocket(
    await serve(
      express()
        .use(waiting)
        .use(middleware)
        .use(() => {}),
    ),
  );
  socket.write(GET);
  await vi.waitUntil(() => waiting.mock.calls.length);
  socket.destroy();
  expect(await closed()).toMatchObject([{ outcome: 'aborted' }]);
});

test('over HTTP/2 a reply succeeds and a cancelled stream is aborted', async () => {
  const { closed } = await capture();
  const hang = vi.fn(() => new Promise(() => {}));
  const app = Fastify({ http2: true });
  await app.register(plugin);
  app.get('/id', async () => requestId()).get('/hang', hang);
  const session = http2.connect(await app.listen({ host: '127.0.0.1', port: 0 }));
  onTestFinished(() => (session.destroy(), app.close()));

  const [headers] = await once(session.request({ ':path': '/id' }).resume(), 'response');
  const stream = session.request({ ':path': '/hang' });
  await vi.waitUntil(() => hang.mock.calls.length);
  stream.close(http2.constants.NGHTTP2_CANCEL);
  expect(await closed(2)).toMatchObject([
    { outcome: 'success', requestId: headers['x-request-id'] },
    { outcome: 'aborted', http: { route: '/hang', status: undefined } },
  ]);
});

test.each([
  ['throws', () => JSON.parse('{')],
  ['destroys the response', (res) => res.destroy(new SyntaxError('broken source'))],
])(
  'a handler that %s in mid-reply has failed, and was not left by its client',
  async (_, fault) => {
    const { closed } = await capture();
    const app = express()
      .set('env', 'test')
      .use(middleware)
      .use((_req, res) => res.write('part') && fault(res))
      .use(errorMiddleware);
    await rawRequest(await serve(app), 'GET /');
    expect(await closed()).toMatchObject([
      { level: 'error', outcome: 'failure', error: { type: 'SyntaxError' } },
    ]);
  },
);

test("the body parser's error for an abandoned upload does not make it a failure", async () => {
  const { closed } = await capture();
  const reached = vi.fn((_req, _res, next) => next());
  const socket = await rawSocket(
    await serve(
      express()
        .set('env', 'test')
        .use(middleware, reached, express.raw({ type: 'a/b' }), errorMiddleware),
    ),
  );
  socket.write(UPLOAD);
  await vi.waitUntil(() => reached.mock.calls.length);
  socket.destroy();
  expect(await closed()).toMatchObject([{ outcome: 'aborted' }]);
});

test('a WebSocket request ends with its handshake, while the connection stays open', async () => {
  const { closed } = await capture();
  const app = Fastify();
  await app.register(plugin);
  await app.register(websocket);
  app.get('/chat', { websocket: true }, () => {});
  const socket = await rawSocket(await serve(app));
  socket.write('GET /chat HTTP/1.1\r\nHost: x\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n');
  socket.write(`Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${'A'.repeat(22)}==\r\n\r\n`);
  expect(await closed()).toMatchObject([
    { level: 'info', outcome: 'success', source: 'GET /chat' },
  ]);
  await vi.waitUntil(() => socket.received.startsWith('HTTP/1.1 101'));
});

test('a thrown error that becomes a 404 does not make the server span an error', async () => {
  const { spans, closed } = await capture({ outgoing: false });
  const find = wrap(function find() {
    throw new Error('no such order');
  });
  const app = express()
    .use(middleware)
    .get('/', () => find())
    .use(errorMiddleware)
    .use((_error, _req, res, _next) => res.sendStatus(404));
  await fetch(await serve(app));
  expect(await closed()).toMatchObject([{ level: 'info', kind: 'success' }]);
  expect(spans.map(({ name, status }) => [name, status])).toEqual([
    ['find', 'error'],
    ['GET /', 'unset'],
  ]);
});

test('fifteen middlewares add no listener', async () => {
  await capture();
  const listeners = (req, res) =>
    res.json([req, res].map((each) => each.eventNames().map((name) => each.listenerCount(name))));
  const [traced, bare] = await Promise.all(
    [express().use(Array(15).fill(middleware)), express()].map(async (app) =>
      (await fetch(await serve(app.use(listeners)))).text(),
    ),
  );
  expect(traced).toBe(bare);
});

test.each([
  ['GET /%E0%A4%A?%zz=%', []],
  ['GET //two//slashes/../x', ['User-Agent: \xe9\xff\tx']],
  ['GET http://elsewhere.test/absolute?x=1', []],
  ['OPTIONS *', []],
  ['PURGE /x', ['traceparent: \xff', 'tracestate: ,,=']],
  [`GET /${'a'.repeat(8000)}`, [`x-request-id: ${'b'.repeat(4000)}`]],
  ['GET /', ['x-request-id: a', 'x-request-id: b', 'x-request-id:']],
  ['GET /', ['x-request-id: caf\xe9']],
])('odd request %# gets the same response as without us', async (line, headers) => {
  const { closed } = await capture({
    request: { rules: [{ match: '/**/a*a*a*b/**/z', ignore: true }] },
  });
  const echo = (req, res) => res.json([req.url, req.rawHeaders]);
  const [traced, bare] = await Promise.all(
    [express().use(middleware), express()].map(async (app) =>
      rawRequest(await serve(app.use(echo)), line, ...headers),
    ),
  );
  const comparable = (response) =>
    response.replace(/^(Date: .*|x-request-id: [\da-f-]{36})\r\n/gm, '');
  expect(comparable(traced)).toBe(comparable(bare));
  expect(await closed()).toHaveLength(1);
});

test('a server span has the attributes of the conventions', async () => {
  const { spans, closed } = await capture();
  const url = await serve(
    express()
      .use(middleware)
      .all('/orders/:id', (_req, res) => res.sendStatus(503)),
  );
  await rawRequest(url, 'GET /orders/7?page=2&token=abc', 'User-Agent: curl', 'X-Request-Id: r1');
  await rawRequest(url, 'PURGE /orders/7');
  await closed(2);
  expect(spans[0]).toMatchObject({ name: 'GET /orders/:id', kind: 'request', status: 'error' });
  expect(spans[0].attributes).toEqual({
    'http.request.method': 'GET',
    'http.route': '/orders/:id',
    'http.response.status_code': 503,
    'url.scheme': 'http',
    'url.path': '/orders/7',
    'url.query': 'page=2&token=[redacted]',
    'server.address': 'shop.test',
    'server.port': 81,
    'client.address': '127.0.0.1',
    'network.protocol.version': '1.1',
    'user_agent.original': 'curl',
    'error.type': '503',
    'request.id': 'r1',
  });
  expect(spans[1]).toMatchObject({
    name: 'HTTP /orders/:id',
    attributes: { 'http.request.method': '_OTHER', 'http.request.method_original': 'PURGE' },
  });
});

test('rules ignore a route with all beneath it, and give others a level and a profile', async () => {
  const { records, spans, closed } = await capture({
    level: 'info',
    outgoing: false,
    profiles: { Strict: { executionTimeThreshold: 1 } },
    request: {
      rules: [
        { match: '/health/**', ignore: true },
        { match: 'POST /checkout/**', profile: 'Strict', level: 'debug' },
        { match: '/health/:probe/deep', ignore: false },
      ],
    },
  });
  const work = wrap(async function work() {
    getLogger('app').error('Beneath');
    await delay(5);
    return requestId();
  });
  const url = await serve(
    express()
      .use(middleware)
      .use(async (_req, res) => res.end(await work())),
  );

  const ignored = await fetch(`${url}/Health/?full`);
  expect(await ignored.text()).toBe(ignored.headers.get('x-request-id'));
  expect([records, spans]).toEqual([[], []]);

  await fetch(`${url}/checkout/a/b`, { method: 'POST' });
  await fetch(`${url}/checkout/a/b`);
  await fetch(`${url}/health/db/deep`);
  await closed(3);
  expect(records.map((record) => record.kind)).toEqual([
    ...['start', 'message', 'success', 'overtime'],
    ...['message', 'success'],
    ...['message', 'success'],
  ]);
});

test('calling the middleware by habit says what to write', () => {
  expect(() => middleware()).toThrow(/app\.use\(middleware\)/);
  expect(() => middleware({ level: 'info' })).toThrow(TypeError);
  expect(() => errorMiddleware()).toThrow(/app\.use\(errorMiddleware\)/);
});
