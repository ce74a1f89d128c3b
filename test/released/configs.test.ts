// The fixtures are config files of version 0.1.0: its starter, its recipe, and one with every key.
import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { selfSigned } from '../support/certificate.js';
import { jsonLines, project } from '../support/project.js';
import { receiver } from '../support/receiver.js';

const APP = `import { createServer } from 'node:http';
  import { getLogger, middleware } from 'overtime-apm';
  import { load } from './src/orders.mjs';
  const server = createServer((request, response) => middleware(request, response, async () => {
    if (request.url !== '/health') await load('7', 'DE02');
    response.statusCode = request.url === '/broken' ? 500 : 200;
    response.end();
  })).listen(0, '127.0.0.1', async () => {
    for (const path of ['/health', '/orders/7', '/broken']) {
      const headers = { 'x-request-id': path.slice(1, 7), 'x-correlation-id': 'own-' + path.slice(1, 7) };
      await fetch('http://127.0.0.1:' + server.address().port + path, { headers });
    }
    getLogger('noisy').warn('chatter');
    server.close();
    server.closeAllConnections();
  });`;

async function serve(config, files = {}, env = {}) {
  const app = project(
    {
      'postsharp.config.json': readFileSync(
        new URL(`fixtures/${config}.config.json`, import.meta.url),
      ),
      'src/orders.mjs':
        'export async function load(id, iban) { await Promise.resolve(); return { id }; }',
      'app.mjs': APP,
      ...files,
    },
    ['@opentelemetry/api'],
  );
  const loader = config === 'recipe' ? [] : ['--import', 'overtime-apm/register'];
  const { stdout, stderr, code } = await app.run([...loader, 'app.mjs'], { env });
  expect(code, stderr).toBe(0);
  return { stdout, stderr, read: (file) => readFileSync(app.path(file), 'utf8') };
}

test('the starter weaves src, with await markers and lines', async () => {
  const { stdout, stderr } = await serve('starter');
  expect(stderr).toBe('');
  expect(stdout).toMatch(/DEBUG orders +load\("7", .*\) \| Awaiting.*Promise\.resolve/);
  expect(stdout).toMatch(/load\("7", .*\) \| Succeeded.*src\/orders\.mjs:1/);
});

test('the recipe gives a request one line, ignores /health, and exports the failed trace', async () => {
  const collector = await receiver();
  const { stdout, stderr } = await serve(
    'recipe',
    {},
    { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url },
  );
  expect(stderr).toBe('');
  const records = jsonLines(stdout);
  const kindsOf = (id) =>
    records
      .filter(({ requestId }) => requestId === id)
      .map(({ kind }) => kind)
      .sort();
  expect(kindsOf('health')).toEqual([]);
  expect(kindsOf('orders')).toEqual(['success']);
  expect(kindsOf('broken')).toEqual(['failure']);
  expect(records.map(({ kind }) => kind)).toContain('stats');
  expect(inspect(collector.spans, { depth: 6 })).toContain('/broken');
});

test('every key is still accepted, and each exporter gets its share', async () => {
  const tls = selfSigned();
  const collector = await receiver({ tls });
  const { stdout, read } = await serve(
    'every-key',
    { 'tls/cert.pem': tls.cert, 'tls/key.pem': tls.key },
    { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url },
  );
  expect(stdout).toMatch(/^INFO +load\(.*id.*"7".*\) \| Succeeded/m);
  expect(stdout + read('logs/shop.jsonl')).not.toMatch(/DE02|chatter|health/);
  expect(jsonLines(read('logs/shop.jsonl'))).toContainEqual(
    expect.objectContaining({
      v: 1,
      service: 'shop',
      requestId: 'own-orders',
      source: 'load',
      kind: 'awaiting',
    }),
  );
  expect(read('logs/shop.log')).toMatch(/^\d{4}-\S+ +GET/m);
  expect(collector.requests[0].headers).toMatchObject({
    'x-team': 'shop',
    'content-encoding': 'gzip',
  });
  expect(
    [collector.spans, collector.logs, collector.metrics].map((list) => list.length > 0),
  ).toEqual([true, true, true]);
});
