import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines, project, repository } from '../support/project.js';

test('a request through both services has one id, one trace and the right parents', async () => {
  const { path, run } = project({ 'package.json': { type: 'module' } }, ['express', 'fastify']);
  const filter = (source) => !source.endsWith('logs');
  cpSync(join(repository, 'examples/two-services'), path('.'), { recursive: true, filter });

  const { code, stdout, stderr } = await run('run.js');

  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  const text = ['orders', 'inventory'].map((name) =>
    readFileSync(path(`logs/${name}.jsonl`), 'utf8'),
  );
  const records = text.flatMap(jsonLines);
  const closing = (kind) => {
    const [, id] = new RegExp(`trace (\\S+) .*# ${kind}`).exec(stdout);
    return records.filter((record) => record.requestId === id && record.outcome);
  };

  const ordinary = closing('ordinary');
  const chain = [ordinary.find((record) => record.source === 'Warehouse.take')];
  while (chain[0].parentSpanId) {
    chain.unshift(ordinary.find((record) => record.spanId === chain[0].parentSpanId));
  }
  expect(chain.map(({ service, source }) => `${service}: ${source.replace(/:\d+$/, '')}`)).toEqual([
    'orders: POST /orders',
    'orders: OrderService.place',
    'orders: InventoryClient.reserve',
    'orders: POST 127.0.0.1',
    'inventory: POST /reservations',
    'inventory: Warehouse.reserve',
    'inventory: Warehouse.take',
  ]);
  expect(new Set(ordinary.map((record) => record.traceId)).size).toBe(1);

  expect(closing('slow').findLast((record) => record.source === 'Warehouse.take')).toMatchObject({
    kind: 'overtime',
    args: { sku: 'LTD-1' },
  });
  expect(
    closing('nPlusOne').find((record) => record.source === 'OrderService.load').breakdown.parts[0],
  ).toMatchObject({ name: 'InventoryClient.stockOf', count: 24 });
  expect(
    closing('failing')
      .filter((record) => record.activity === 'request')
      .map((record) => [record.http.status, record.error.type]),
  ).toEqual([
    [502, 'Error'],
    [500, 'RangeError'],
  ]);
  expect(text.map((log) => jsonLines(log).at(-1).kind)).toEqual(['stats', 'stats']);
  expect(text.join()).not.toContain('tok_4242');
});
