import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { jsonLines } from '../support/project.js';
import { installed } from './installed.js';

const app = `
  const { once } = require('node:events');
  const { awaited, getLogger, middleware, wrap } = require('overtime-apm');
  const logger = getLogger('shop');
  const load = wrap(async function load(id) {
    await awaited(new Promise((resolve) => setTimeout(resolve, 20)), 'db.query');
    logger.info('Found {Order} for {customer.name}', id, id === 1 ? 'Ada' : { first: 'Bo' });
    if (id !== 1) throw Object.assign(new RangeError('no such order'), { code: 'E_ORDER' });
    return { id };
  });
  const server = require('node:http').createServer((request, response) =>
    middleware(request, response, async () => {
      await load(1);
      await load({ sku: 'a' }).catch(() => response.writeHead(500).end());
    }));
  server.listen(0, '127.0.0.1', async () => {
    await fetch('http://127.0.0.1:' + server.address().port + '/orders?page=2');
    server.close();
  });`;

/** The leaves of a document by their dotted names, as Elasticsearch indexes them. */
const leaves = (value, name = '') =>
  typeof value === 'object'
    ? Object.entries(value).flatMap(([key, each]) => leaves(each, name ? `${name}.${key}` : key))
    : [[name, value]];

const FITS = { long: Number.isInteger, date: (value) => new Date(value).toISOString() === value };

test("every field of the ecs format is in Elastic's schema with its type, or is ours with one type", async () => {
  const Default = {
    executionTimeThreshold: 5,
    includeAwaitedTask: true,
    includeSourceLineInfo: true,
  };
  const exporters = [{ type: 'file', path: 'ecs.json', format: 'ecs', stats: true }];
  const { run, path } = await installed(
    { 'app.cjs': app, 'postsharp.config.json': { profiles: { Default }, exporters } },
    ['@elastic/ecs@9.4.0'],
  );
  await run('app.cjs');
  const { EcsFlat } = createRequire(path('app.cjs'))('@elastic/ecs');
  const documents = jsonLines(readFileSync(path('ecs.json'), 'utf8'));

  const types = new Map();
  for (const [name, value] of documents.flatMap((document) => leaves(document))) {
    expect(types.get(name) ?? typeof value, `${name} keeps its type`).toBe(typeof value);
    types.set(name, typeof value);
    if (name.startsWith('overtime.')) continue;
    const field = /^labels\.[^.]+$/.test(name) ? { type: 'keyword' } : EcsFlat[name];
    expect(field, `${name} is an ECS field`).toBeDefined();
    expect(
      FITS[field.type]?.(value) ?? typeof value === 'string',
      `${name} is a ${field.type}`,
    ).toBe(true);
    expect(field.allowed_values?.map((allowed) => allowed.name) ?? [value]).toContain(value);
  }

  const documented = readFileSync(path('node_modules/overtime-apm/docs/exporters.md'), 'utf8');
  const written = [...types.keys()].filter((name) => !/^(labels|overtime)\./.test(name));
  expect(written.filter((name) => !documented.includes(`\`${name}\``))).toEqual([]);
  expect(written).toHaveLength(23);
  const request = documents.find((document) => document['http.response.status_code'] === 500);
  expect(request).toMatchObject({
    'log.level': 'error',
    'event.outcome': 'failure',
    'url.original': '/orders?page=2',
  });
  expect(request['event.duration']).toBeGreaterThan(30_000_000);
});
