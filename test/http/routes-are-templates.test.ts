import express5 from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import { errorMiddleware, middleware, wrap } from 'overtime-apm';
import { plugin } from 'overtime-apm/fastify';
import EarlyRouter from 'router2.2';
import { describe, expect, test } from 'vitest';
import { capture, serve } from '../support/capture.js';

const ok = (_req, res) => res.end();

async function recordOf(app, path, method = 'GET') {
  const { closed } = await capture({ outgoing: false });
  await fetch((await serve(app)) + path, { method });
  return (await closed())[0];
}

/** Express 5.0 to 5.2 came with a router that does not keep its mount paths. */
function expressEarly() {
  return Object.defineProperty(express5(), 'router', { value: EarlyRouter() });
}
expressEarly.Router = EarlyRouter;

describe.each([
  ['Express 5', express5, 5.3],
  ['Express 5.2', expressEarly, 5.2],
  ['Express 4', express4, 4],
])('%s', (_, express, version) => {
  const mounted = (mounts, path, handler = ok) => {
    const innermost = express.Router().get(path, handler);
    const tree = mounts.reduceRight(
      (inner, mount) => express.Router().use(mount, inner),
      innermost,
    );
    return express().use(middleware).use(tree);
  };
  const regexpMount = /^\/v\d+/;

  test.each([
    [[], '/orders/:id', '/orders/7?page=2', '/orders/:id'],
    [[], '/', '/', '/'],
    [['/api'], '/', '/api', '/api'],
    [['/api/'], '/orders', '/API/orders/', '/api/orders'],
    [
      ['/shops/:shop', '/orders/:order'],
      '/lines/:n',
      '/shops/7/orders/7/lines/7',
      '/shops/:shop/orders/:order/lines/:n',
    ],
    [['/users/:user'], '/x', '/users/users/x', '/users/:user/x'],
    [['/users/:user'], '/x', '/users/J%C3%B6%20%2F%25/x', '/users/:user/x'],
    [['/:from-:to'], '/x', '/a-a/x', '/:from-:to/x'],
    [['/files/:name.:type'], '/x', '/files/a.b/x', '/files/:name.:type/x'],
    [['/v1.0'], '/x', '/v1.0/x', '/v1.0/x'],
    [[['/a/:one', '/b/:two']], '/x', '/b/7/x', '/b/:two/x'],
    [['/api'], ['/a/:one', '/b/:two'], '/api/b/7', '/api/b/:two'],
    [[], /^\/item\d+$/, '/item7', '/^\\/item\\d+$/'],
    [[regexpMount], '/x', '/v77/x', version === 5.2 ? '/*/x' : '/^\\/v\\d+/x'],
    version === 4
      ? [['/:shop(\\d+)/:lang?'], '/files/*', '/7/en/files/a/b', '/:shop/:lang?/files/*']
      : [
          ['/shop{/:lang}'],
          '/files/*rest',
          '/shop/en/files/a/b',
          `/shop${version === 5.2 ? '/:lang' : '{/:lang}'}/files/*rest`,
        ],
  ])('mounts %j with route %s give a template for %s', async (mounts, path, url, template) => {
    const record = await recordOf(mounted(mounts, path), url);
    expect([record.source, record.http.route, record.http.status]).toEqual([
      `GET ${template}`,
      template,
      200,
    ]);
  });

  test('routers at /api and /api/v1, and one router mounted twice, give each prefix once', async () => {
    const { closed } = await capture({ outgoing: false });
    const orders = express.Router().get('/orders/:id', ok);
    const app = express().use(middleware).use('/api', orders).use('/api/v1', orders);
    const url = await serve(app);
    for (const prefix of ['/api/v1', '/api', '/api/v1']) await fetch(`${url + prefix}/orders/1`);
    expect((await closed(3)).map((record) => record.http.route)).toEqual([
      '/api/v1/orders/:id',
      '/api/orders/:id',
      '/api/v1/orders/:id',
    ]);
  });

  test('a wrapped router, and one hidden in a function, show no request values', async () => {
    const router = express.Router().use('/in/:b', express.Router().get('/x', ok));
    const app = express()
      .use(middleware)
      .use('/wrapped/:a', wrap(router))
      .use('/hidden/:a', (req, res, next) => router(req, res, next));
    expect((await recordOf(app, '/wrapped/1/in/2/x')).http.route).toBe('/wrapped/:a/in/:b/x');
    expect((await recordOf(app, '/hidden/1/in/2/x')).http.route).toBe('/hidden/:a/*/x');
  });

  test.each(['router', 'sub-app'])(
    'an error thrown in a %s keeps the route, and is recorded once',
    async (kind) => {
      const { records, closed } = await capture({ outgoing: false });
      const error = new RangeError('no such order');
      const inner = (kind === 'router' ? express.Router() : express()).get('/orders/:id', () => {
        throw error;
      });
      let handled;
      const app = express()
        .use(middleware)
        .use('/shops/:shop', inner)
        .use(errorMiddleware)
        .use((thrown, _req, res, _next) => res.status(500).end(void (handled = thrown)));
      await fetch(`${await serve(app)}/shops/1/orders/2`);
      await closed();
      expect(handled).toBe(error);
      expect(records).toMatchObject([
        {
          level: 'error',
          source: 'GET /shops/:shop/orders/:id',
          error: {
            type: 'RangeError',
            message: 'no such order',
            stack: expect.stringContaining('routes-are-templates'),
          },
        },
      ]);
    },
  );

  test.each([
    ['an unknown path', '/nowhere/7', 'GET', 404],
    ['a preflight', '/orders/7', 'OPTIONS', 200],
    ['an early 304', '/cached', 'GET', 304],
    ['HEAD on a route without GET', '/orders/7', 'HEAD', 404],
  ])('%s has no route and is named by its method', async (_what, path, method, status) => {
    const app = express()
      .use(middleware)
      .use((req, res, next) => (req.url === '/cached' ? res.status(304).end() : next()))
      .post('/orders/:id', ok);
    const record = await recordOf(app, path, method);
    expect([record.source, record.http]).toEqual([
      method,
      { method, route: undefined, url: path, status },
    ]);
  });

  test('as middleware of one route it still finds the template, and leaves req.route readable', async () => {
    let seen;
    const app = express().get('/orders/:id', middleware, (req, res) =>
      res.end(void (seen = req.route.path)),
    );
    expect([(await recordOf(app, '/orders/7')).http.route, seen]).toEqual([
      '/orders/:id',
      '/orders/:id',
    ]);
  });
});

describe('Fastify', () => {
  const build = async () => {
    const app = Fastify();
    await app.register(plugin);
    const routes = async (shop) => {
      shop.get('/orders/:id', async () => 'ok');
      shop.get('/broken', async () => Promise.reject(new TypeError('broken')));
      shop.get('/gone', async () =>
        Promise.reject(Object.assign(new Error('gone'), { statusCode: 404 })),
      );
    };
    app.register(routes, { prefix: '/shops/:shop' });
    return app;
  };

  test.each([
    ['/shops/1/orders/2', { level: 'info', source: 'GET /shops/:shop/orders/:id' }],
    [
      '/shops/1/broken',
      { level: 'error', source: 'GET /shops/:shop/broken', error: { type: 'TypeError' } },
    ],
    [
      '/shops/1/gone',
      {
        level: 'info',
        outcome: 'success',
        error: expect.not.objectContaining({ stack: expect.any(String) }),
      },
    ],
    ['/nowhere', { level: 'info', source: 'GET', http: { route: undefined, status: 404 } }],
  ])('%s', async (path, expected) => {
    expect(await recordOf(await build(), path)).toMatchObject({ error: undefined, ...expected });
  });

  test('inject() is traced too', async () => {
    const { closed } = await capture();
    const response = await (await build()).inject('/shops/1/orders/2');
    expect(await closed()).toMatchObject([
      { outcome: 'success', requestId: response.headers['x-request-id'] },
    ]);
  });
});
