import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as delay } from 'node:timers/promises';
import express5 from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import { createHandler } from 'graphql-http/lib/use/express';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { currentRequest, middleware, requestId, withActivity, wrap } from 'overtime-apm';
import { plugin } from 'overtime-apm/fastify';
import { describe, expect, test, vi } from 'vitest';
import { capture, serve } from '../support/capture.js';
import { frameworks, rawSocket } from '../support/frameworks.js';

// Vite would pick another build of graphql than Node does for graphql-http.
const { GraphQLError, buildSchema } = createRequire(import.meta.url)('graphql');

const expresses = [
  ['Express 5', express5],
  ['Express 4', express4],
];

/** Two requests wait on one connection, and the second to arrive calls both back. */
function sharedConnection() {
  const waiting = [];
  return (callback) => {
    if (waiting.push(callback) === 2) for (const each of waiting.splice(0)) each();
  };
}

function idsSeenBy(url) {
  const ask = async (id) => (await fetch(url, { headers: { 'x-request-id': id } })).text();
  return Promise.all(['a', 'b'].map(ask));
}

describe.each(expresses)('%s', (_, express) => {
  test('the very first error is recorded without errorMiddleware', async () => {
    const { closed } = await capture({ outgoing: false });
    const app = express().use(middleware);
    await fetch(await serve(app.get('/', (_req, _res, next) => next(new RangeError('first')))));
    expect((await closed())[0].error.message).toBe('first');
  });

  test('an error that was got over is not the cause of what a later route answers', async () => {
    const { closed } = await capture({ outgoing: false });
    const app = express()
      .use(middleware)
      .use((_req, _res, next) => next(new Error('cache miss')))
      .use((_error, _req, _res, next) => next())
      .get('/', (_req, res) => res.sendStatus(503));
    await fetch(await serve(app));
    const [record] = await closed();
    expect([record.source, record.outcome, record.error]).toEqual(['GET /', 'failure', undefined]);
  });

  test('what a mounted middleware answers is named by its mount', async () => {
    const { closed } = await capture({ outgoing: false });
    const proxy = createProxyMiddleware({ target: await serve((_req, res) => res.end()) });
    const shop = express
      .Router()
      .use('/billing', proxy)
      .use('/broken', (_req, _res, next) => next(new Error('down')))
      .use('/passes', (_req, _res, next) => next());
    const app = express()
      .use(middleware)
      .all('/billing/audited', (_req, _res, next) => next())
      .use('/billing', proxy)
      .use('/shops/:shop', shop);
    const url = await serve(app);
    const paths = ['/billing/invoices/7', '/billing/audited', '/shops/1/billing/7'];
    for (const path of [...paths, '/shops/1/broken/7', '/shops/1/passes']) await fetch(url + path);
    expect((await closed(5)).map((record) => record.source)).toEqual([
      'GET /billing',
      'GET /billing',
      'GET /shops/:shop/billing',
      'GET /shops/:shop/broken',
      'GET',
    ]);
  });

  test("handlers have their own id when next is called in another request's context", async () => {
    await capture({ outgoing: false });
    const query = sharedConnection();
    const answer = (_req, res) => res.end(requestId());
    const app = express()
      .use(middleware)
      .use('/app', (_req, _res, next) => query(next), answer)
      .get('/route', (_req, _res, next) => query(next), answer)
      .use('/param', (_req, _res, next) => query(next))
      .param('id', answer)
      .get('/param/:id', () => {})
      .get('/error', (_req, _res, next) => query(() => next(new Error('late'))))
      .use((_error, req, res, _next) => answer(req, res));
    const url = await serve(app);
    for (const path of ['/app', '/route', '/error', '/param/1']) {
      expect(await idsSeenBy(url + path), path).toEqual(['a', 'b']);
    }
  });

  test('a root that a middleware opens on purpose is kept', async () => {
    await capture({ outgoing: false });
    const app = express()
      .use(middleware)
      .use((_req, _res, next) => withActivity('job', () => next(), { requestId: 'job' }))
      .use((_req, res) => res.end(requestId()));
    expect(await idsSeenBy(await serve(app))).toEqual(['job', 'job']);
  });
});

test.each(['onRequest', 'preHandler'])(
  "a Fastify handler has its own id after a %s hook that ends in another request's context",
  async (hook) => {
    await capture({ outgoing: false });
    const query = sharedConnection();
    const app = Fastify();
    await app.register(plugin);
    app.addHook(hook, (_request, _reply, done) => query(done)).get('/', () => requestId());
    expect(await idsSeenBy(await serve(app))).toEqual(['a', 'b']);
  },
);

describe('event streams', () => {
  const quick = {
    level: 'info',
    recorder: true,
    outgoing: false,
    profiles: { Default: { executionTimeThreshold: 250 } },
  };
  const head = { 'Content-Type': 'text/event-stream' };

  async function listenTo(app) {
    const socket = await rawSocket(await serve(app));
    socket.write('GET / HTTP/1.1\r\nHost: x\r\n\r\n');
    await once(socket, 'data');
    return socket;
  }

  test.each(frameworks)('%s: one that the client closes has succeeded', async (_, appWith) => {
    const { closed } = await capture({ outgoing: false });
    (await listenTo(await appWith((_req, res) => res.writeHead(200, head).write(':\n')))).destroy();
    expect(await closed()).toMatchObject([{ level: 'info', outcome: 'success' }]);
  });

  test('a long one holds nothing, and is one quiet line', async () => {
    const { records, closed, diagnostics } = await capture(quick);
    const nextEvent = wrap(async function nextEvent() {
      await delay(20);
      return 'data: 1\n\n';
    });
    const feed = wrap(async function feed(_req, res) {
      res.writeHead(200, head);
      while (!res.closed) res.write(await nextEvent());
    });
    const socket = await listenTo(express5().use(middleware, feed));
    // Past the time of the first Still running report.
    await delay(1500);
    expect(diagnostics().recorder.heldRecords).toBe(0);
    socket.destroy();
    await closed();
    await delay(50);
    expect(records).toMatchObject([{ level: 'info', kind: 'success', http: { status: 200 } }]);
  });

  test('a pipeline that is cut short by the client is no failure', async () => {
    const { closed } = await capture({ outgoing: false });
    const app = express5().use(middleware, (_req, res) => {
      const events = new Readable({ read() {} });
      events.push('{}\n');
      return pipeline(events, res.type('application/x-ndjson'));
    });
    (await listenTo(app)).destroy();
    expect(await closed()).toMatchObject([{ outcome: 'success', error: undefined }]);
  });

  test('one that the server breaks off has failed, and a download is still aborted', async () => {
    const { closed } = await capture({ outgoing: false });
    const serving = (handler) => listenTo(express5().use(middleware, handler));
    await serving((_req, res) =>
      res.writeHead(200, head).write(':\n', () => res.destroy(new Error('feed lost'))),
    );
    await closed();
    (await serving((_req, res) => res.type('zip').write('PK'))).destroy();
    expect((await closed(2)).map((record) => record.outcome)).toEqual(['failure', 'aborted']);
  });
});

describe('GraphQL with the middleware alone', () => {
  async function endpoint() {
    const captured = await capture({ outgoing: false });
    const handler = createHandler({
      schema: buildSchema(
        'type Query { total(note: String): Int, broken: Int, mine: Int } type Mutation { pay: Int }',
      ),
      rootValue: {
        total: 7,
        broken: () => Promise.reject(new Error('no database')),
        mine: () => new GraphQLError('Sign in', { extensions: { code: 'UNAUTHENTICATED' } }),
      },
    });
    const url = `${await serve(express5().use(middleware).all('/graphql', handler))}/graphql`;
    const headers = { 'content-type': 'application/json' };
    const post = (body) => fetch(url, { method: 'POST', headers, body: JSON.stringify(body) });
    return { ...captured, url, post };
  }

  test.each([
    ['{ total }', undefined, 'query', 'success'],
    ['# query No {\nmutation Pay { pay }', undefined, 'mutation Pay', 'success'],
    ['fragment F on Query { total } query Sum { ...F }', undefined, 'query Sum', 'success'],
    ['query A { total(note: "} query B {") } query B { broken }', 'B', 'query B', 'failure'],
    ['query ($n: String = "{") { total(note: $n) }', undefined, 'query', 'success'],
    ['query Mine { mine }', undefined, 'query Mine', 'success'],
  ])('%j is named by its operation', async (query, operationName, name, outcome) => {
    const { post, closed } = await endpoint();
    await post({ query, operationName });
    const [record] = await closed();
    expect([record.source, record.outcome, record.http.route, record.error?.message]).toEqual([
      `POST /graphql ${name}`,
      outcome,
      '/graphql',
      outcome === 'failure' ? 'no database (at broken)' : undefined,
    ]);
  });

  test('so is a query in the URL', async () => {
    const { url, closed } = await endpoint();
    await fetch(`${url}?${new URLSearchParams({ query: 'query Total { total }' })}`);
    expect((await closed())[0].source).toBe('GET /graphql query Total');
  });

  test('clients cannot make up names without end', async () => {
    const { post, closed } = await endpoint();
    for (let n = 0; n < 210; n++) await post({ query: `query Q${n} { total }` });
    const names = (await closed(210)).map((record) => record.source);
    expect(new Set(names).size).toBeLessThanOrEqual(201);
    expect(names.at(-1)).toBe('POST /graphql query (other)');
  });
});

describe('currentRequest()', () => {
  test('names and fails the request from a call beneath it', async () => {
    const { closed, spans } = await capture({ outgoing: false });
    const dispatch = wrap(async function dispatch() {
      await delay(1);
      currentRequest().setName('rpc getOrder');
      currentRequest().setFailure(new RangeError('no such order'));
    });
    const app = express5().use(middleware);
    await fetch(await serve(app.get('/', (_req, res) => dispatch().then(() => res.end()))));
    expect(await closed()).toMatchObject([
      {
        source: 'rpc getOrder',
        level: 'error',
        http: { route: '/', status: 200 },
        error: { type: 'RangeError' },
      },
    ]);
    expect(spans.at(-1)).toMatchObject({ name: 'rpc getOrder', status: 'error' });
  });

  test('a name keeps no secret of the request', async () => {
    const { closed } = await capture({ outgoing: false });
    const app = express5().use(middleware, (req, res) => {
      currentRequest().setName(`login ${req.query.password}`);
      res.end();
    });
    await fetch(`${await serve(app)}/?password=correct-horse-battery`);
    const [record] = await closed();
    expect(record.source).toMatch(/^login /);
    expect(JSON.stringify(record)).not.toContain('correct-horse');
  });

  test('is undefined outside a request and after it, and refuses a name that is none', async () => {
    await capture({ outgoing: false });
    const seen = [currentRequest()];
    let request;
    const app = express5().use(middleware, (_req, res) => {
      request = currentRequest();
      res.end().on('close', () => seen.push(currentRequest()));
    });
    await fetch(await serve(app));
    await vi.waitFor(() => expect(seen).toEqual([undefined, undefined]));
    expect(() => request.setName(7)).toThrow(/setName\(\) takes a name/);
  });
});

test("Fastify's plugins see a handler's name, length and kind", async () => {
  await capture({ outgoing: false });
  const app = Fastify();
  await app.register(plugin);
  const seen = [];
  app.addHook('onRoute', ({ handler }) => {
    seen.push(handler.name, handler.length, handler.constructor.name);
  });
  app.post('/', async function order(_request, _reply) {});
  expect(seen).toEqual(['order', 2, 'AsyncFunction']);
});
