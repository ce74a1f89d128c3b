import { fork } from 'node:child_process';
import { once } from 'node:events';
import http2 from 'node:http2';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { selfSigned } from '../support/certificate.js';
import { rawRequest } from '../support/frameworks.js';
import { jsonLines, project } from '../support/project.js';

const tls = selfSigned();
const children = [];
let traced;
let untraced;

async function start(...execArgv) {
  const child = fork('test/http/fixtures/services.mjs', {
    execArgv,
    silent: true,
    env: {
      OVERTIME_CONFIG: 'test/http/fixtures/automatic.config.json',
      TEST_TLS: JSON.stringify(tls),
    },
  });
  children.push(child);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (data) => (output[name] += data));
  const [ports] = await Promise.race([once(child, 'message'), once(child, 'close')]);
  if (child.exitCode !== null) throw new Error(output.stderr);
  return { output, url: (name, scheme = 'http') => `${scheme}://127.0.0.1:${ports[name]}` };
}

beforeAll(async () => {
  [traced, untraced] = await Promise.all([start('--import', 'overtime-apm/register'), start()]);
}, 120_000);
afterAll(() => children.forEach((child) => child.kill()));

function recordsOf(id) {
  return vi.waitUntil(
    () => {
      const lines = jsonLines(traced.output.stdout.replace(/[^\n]*$/, ''));
      const found = lines.filter((record) => record.requestId === id);
      return found.length > 0 && found;
    },
    { timeout: 20_000, interval: 5 },
  );
}

async function ask(name, path, options = {}) {
  const response = await fetch(traced.url(name) + path, options);
  const id = response.headers.get('x-request-id');
  return { id, body: await response.text(), records: await recordsOf(id) };
}

describe.each([
  'Express 4 behind a function',
  'Express 5',
  'Express 4',
  'Express with the middleware',
  'Fastify',
  'Fastify with the plugin',
  'Koa',
  'Koa that catches',
  'hapi',
  'Hono',
  'NestJS on Express',
  'NestJS on Fastify',
])('%s', (name) => {
  const spelled = (route) => (name === 'hapi' ? route.replace(/:(\w+)/g, '{$1}') : route);

  test('a request has one record, with the whole template', async () => {
    const route = spelled('/shops/:shop/orders/:id');
    expect((await ask(name, '/shops/1/orders/2')).records).toMatchObject([
      { source: `GET ${route}`, outcome: 'success', http: { route, status: 200 } },
    ]);
  });

  test('an error reaches the record', async () => {
    expect((await ask(name, '/fail/1', { method: 'POST' })).records).toMatchObject([
      {
        source: spelled('POST /fail/:id'),
        level: 'error',
        error: { type: 'RangeError', stack: expect.stringContaining('services.mjs') },
      },
    ]);
  });

  test('a path that matches nothing is named by its method', async () => {
    expect((await ask(name, '/nothing/1')).records).toMatchObject([
      { source: 'GET', level: 'info', http: { status: 404 } },
    ]);
  });

  test('a handler has its id after a middleware that lost it', async () => {
    const { id, body } = await ask(name, '/lost');
    expect(JSON.parse(body)).toEqual({ id });
  });

  test('responses are the same but for the id', async () => {
    for (const line of ['GET /shops/1/orders/2', 'HEAD /lost2', 'POST /fail/1', 'GET /nothing']) {
      const [ours, theirs] = await Promise.all(
        [traced, untraced].map(({ url }) => rawRequest(url(name), line)),
      );
      const comparable = (response) => response.replace(/^(date|x-request-id): .*\r\n/gim, '');
      expect(ours.match(/^x-request-id: /gm)).toHaveLength(1);
      expect(comparable(ours)).toBe(comparable(theirs));
    }
  });
});

test('a bare server keeps its repeated headers, and its listeners have the id', async () => {
  const response = await rawRequest(traced.url('http'), 'GET /id', 'x-request-id: bare');
  expect(response).toMatch(
    /set-cookie: a=1\r\nset-cookie: b=2\r\nx-request-id: bare\r\n[^]*\nbare/,
  );
  expect(await recordsOf('bare')).toMatchObject([{ source: 'GET', outcome: 'success' }]);
});

test('a request that goes to checkContinue is traced', async () => {
  const headers = ['Expect: 100-continue', 'x-request-id: expects'];
  expect(await rawRequest(traced.url('continue'), 'PUT /', ...headers)).toMatch(/\nexpects$/);
  expect(await recordsOf('expects')).toMatchObject([{ source: 'PUT' }]);
});

test('https is traced', async () => {
  const url = `${traced.url('https', 'https')}/id`;
  const [response] = await once(https.get(url, { ca: tls.cert, agent: false }), 'response');
  expect(await recordsOf(await text(response))).toMatchObject([{ http: { status: 200 } }]);
});

test.each([
  ['http2', 'http'],
  ['secure http2', 'https'],
])('%s is traced, with a body and without', async (name, scheme) => {
  const session = http2.connect(traced.url(name, scheme), { ca: tls.cert });
  for (const path of ['/id', '/empty']) {
    const stream = session.request({ ':path': path });
    const [{ 'x-request-id': id }] = await once(stream, 'response');
    expect(await text(stream)).toBe(path === '/id' ? id : '');
    expect(await recordsOf(id)).toMatchObject([{ outcome: 'success', http: { url: path } }]);
  }
  session.close();
});

test("GraphQL at any path is named by its operation, and keeps the resolver's own error", async () => {
  const query = 'query Total { total } query Broken { total broken }';
  const post = (operationName) =>
    ask('graphql', '/api', {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ query, operationName }),
    });
  expect((await post('Total')).records).toMatchObject([
    { source: 'POST query Total', outcome: 'success' },
  ]);
  expect((await post('Broken')).records).toMatchObject([
    {
      source: 'POST query Broken',
      outcome: 'failure',
      http: { status: 200 },
      error: { type: 'RangeError', stack: expect.stringContaining('services.mjs') },
    },
  ]);
});

test('none of this gave a notice', () => {
  expect(traced.output.stderr).not.toContain('overtime-apm:');
});

describe('without the key', () => {
  const run = (listener) =>
    project({
      'postsharp.config.json': { level: 'warn', apply: [{ files: 'app.mjs' }] },
      'app.mjs': `
        import http from 'node:http';
        import { middleware } from 'overtime-apm';
        function woven() {}
        woven();
        const server = http.createServer(${listener}).listen(0, '127.0.0.1', () => {
          for (const path of ['/health', '/orders']) {
            http.get({ host: '127.0.0.1', port: server.address().port, path, agent: false }, (response) => {
              console.log(path, 'x-request-id' in response.resume().headers);
              server.unref();
            });
          }
        });`,
    }).run(['--import', 'overtime-apm/register', 'app.mjs']);

  test('a server that is never traced gets one notice', async () => {
    const { stdout, stderr } = await run('(req, res) => res.end()');
    expect(stdout).toContain('/orders false');
    expect(stderr).toMatch(/^overtime-apm: .*none was traced.*"automatic": true.*\n$/);
  });

  test('one whose health check comes before the middleware gets none', async () => {
    const { stdout, stderr } = await run(
      "(req, res) => req.url === '/health' ? res.end() : middleware(req, res, () => res.end())",
    );
    expect([stdout.includes('/orders true'), stderr]).toEqual([true, '']);
  });
});

test('a framework of an unknown version is left alone, with a notice', async () => {
  const { stdout, stderr } = await project({
    'postsharp.config.json': { request: { automatic: true } },
    'node_modules/@hapi/hapi/package.json': { name: '@hapi/hapi', version: '99.0.0' },
    'node_modules/@hapi/hapi/lib/request.js': 'exports.generate = function untouched() {};',
    'app.cjs': "console.log(require('@hapi/hapi/lib/request.js').generate.name);",
  }).run(['--require', 'overtime-apm/register', 'app.cjs']);
  expect(stdout).toBe('untouched\n');
  expect(stderr).toContain('@hapi/hapi 99.0.0 is not a version that we know');
});

test('a promise that a Koa middleware has guarded does not end the process', async () => {
  await ask('Koa that does not wait', '/');
  expect((await ask('Koa that does not wait', '/')).body).toBe('sent');
});
