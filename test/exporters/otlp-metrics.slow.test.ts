import { setTimeout as delay } from 'node:timers/promises';
import { flush, withActivity } from 'overtime-apm';
import { expect, test, vi } from 'vitest';
import { downstream } from '../outgoing/clients.js';
import { capture } from '../support/capture.js';
import { receiver } from '../support/receiver.js';

const CALLS = 'overtime.call.duration';

async function exporting(temporality) {
  const collector = await receiver();
  const { spans, diagnostics } = await capture({
    level: 'off',
    statistics: { maxSeries: 5000, interval: '24h' },
    exporters: [{ type: 'otlp', endpoint: collector.url, signals: ['metrics'], temporality }],
  });
  const valuesOf = (name) =>
    collector.metrics
      .filter((metric) => metric.name === name)
      .flatMap(({ sum, histogram }) => (sum ?? histogram).dataPoints)
      .map((point) => point.asInt ?? point.count ?? 0);
  return { ...collector, collector, spans, valuesOf, counts: () => diagnostics().exporters[1] };
}

const TEMPORALITIES = ['cumulative', 'delta'];

test.each(TEMPORALITIES)(
  '%s: cancelled calls do not become errors when one fails',
  async (each) => {
    const { store, spans } = await exporting(each);
    let controller;
    const { url } = await downstream(({ url: path, socket }) =>
      path === '/reset' ? socket.resetAndDestroy() : controller.abort(),
    );
    const call = (path) => {
      const { signal } = (controller = new AbortController());
      return withActivity('job', () => fetch(url + path, { signal })).catch(() => {});
    };
    for (let n = 0; n < 5; n++) await call('/');
    await flush(20_000);
    await call('/reset');
    await flush(20_000);
    const ofType = (type) =>
      store.total('http.client.request.duration', (labels) => labels['error.type'] === type);
    expect([ofType(undefined), ofType('ECONNRESET')]).toEqual([5, 1]);
    expect(spans.findLast(({ kind }) => kind === 'client').attributes['error.type']).toBe(
      'ECONNRESET',
    );
  },
);

test.each([
  ['cumulative', [0, 40, 42]],
  ['delta', [40, 2]],
])('%s: a first burst of errors can be seen', async (temporality, values) => {
  const { valuesOf } = await exporting(temporality);
  for (const count of [40, 2]) {
    for (let n = 0; n < count; n++)
      await withActivity('job', () => Promise.reject()).catch(() => {});
    await flush(20_000);
  }
  expect([valuesOf('overtime.activity.errors'), valuesOf(CALLS)]).toEqual([values, values]);
});

test.each([
  ['cumulative', Infinity],
  ['delta', 100_000],
])('%s: 2,000 series outlast an outage, in order and in requests that fit', async (each, limit) => {
  const { collector, store, counts } = await exporting(each);
  collector.misbehave = (_request, response) => void response.writeHead(503).end();
  for (let round = 0; round < 2; round++) {
    for (let n = 0; n < 2000; n++) withActivity(`job ${n}`, () => {});
    await flush(0);
  }
  await vi.waitUntil(() => collector.requests.length > 0, 20_000);
  let open = 0;
  collector.misbehave = (_request, response, body) => {
    expect(++open).toBe(1);
    response.on('finish', () => open--);
    return body.length <= limit || void response.writeHead(413).end();
  };
  await flush(25_000);
  expect([store.series.size, store.total(CALLS)]).toEqual([2000, 4000]);
  expect(counts()).toMatchObject({ exported: store.pointCount, dropped: 0, pending: 0 });
});

test.each(TEMPORALITIES)(
  '%s: a changed exporter with the same id goes on in order',
  async (temporality) => {
    const { url: endpoint, store } = await receiver();
    const { configure, shutdown } = await capture({ level: 'off' });
    for (const key of ['a', 'b', 'c']) {
      const resource = { 'service.instance.id': 'pod' };
      configure({
        exporters: [{ type: 'otlp', endpoint, temporality, resource, headers: { key } }],
      });
      await flush(20_000);
      await delay(5);
      withActivity('job', () => {});
    }
    await shutdown(20_000);
    expect(store.total(CALLS)).toBe(3);
  },
);
