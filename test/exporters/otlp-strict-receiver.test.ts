import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { encodeRequest } from '../support/otlp-decoder.js';
import { receiver } from '../support/receiver.js';

const pair = (key, value = 'x') => ({
  key,
  value: Array.isArray(value) ? { kvlistValue: { values: value } } : { stringValue: value },
});
const many = (count) => Array.from({ length: count }, (_, n) => pair(`key${n}`));
const ids = { traceId: Buffer.alloc(16, 1), spanId: Buffer.alloc(8, 1) };
const times = { startTimeUnixNano: 1, endTimeUnixNano: 2 };

const span = (attributes, more) => [
  'traces',
  encodeRequest('traces', [{ name: 'job', ...ids, ...times, attributes, ...more }]),
];
const log = (attributes, resource) => ['logs', encodeRequest('logs', [{ attributes }], resource)];

function point(start, time, asInt, { labels = [], pid = '1', temporality = 2 } = {}) {
  const at = { startTimeUnixNano: start * 1e6, timeUnixNano: time * 1e6 };
  const dataPoints = [{ ...at, asInt, attributes: labels }];
  const metric = { name: 'calls', sum: { aggregationTemporality: temporality, dataPoints } };
  const resource = [pair('service.instance.id', 'pod'), pair('process.pid', pid)];
  return ['metrics', encodeRequest('metrics', [metric], resource)];
}

async function post(url, [signal, body], encoding = {}) {
  const headers = { 'content-type': 'application/x-protobuf', ...encoding };
  const response = await fetch(`${url}/v1/${signal}`, { method: 'POST', headers, body });
  await response.text();
  return response.status;
}

const delta = { temporality: 1 };

test.each([
  [
    'request too large',
    span([pair('a', 'x'.repeat(499_000))]),
    span([pair('a', 'x'.repeat(500_000))]),
  ],
  ['empty request', log([]), ['logs', encodeRequest('logs', [])]],
  ['duplicate attribute key', span([pair('a'), pair('b')]), span([pair('a'), pair('a')])],
  ['duplicate attribute key', log([]), log([pair('a', [pair('b'), pair('b')])])],
  ['duplicate attribute key', log([]), log([], [pair('a'), pair('a')])],
  ['empty attribute key', span([]), span([pair('')])],
  ['too many attributes', span(many(128)), span(many(129))],
  ['too many attributes', log([pair('a', many(126))]), log([pair('a', many(126))], many(1))],
  ['attributes too large', log([]), log([pair('a', 'x'.repeat(66_000))])],
  ['invalid ids', span([]), span([], { spanId: Buffer.alloc(4) })],
  ['ends before it starts', span([]), span([], { startTimeUnixNano: 3 })],
  ['point out of order', point(1, 20, 5), point(1, 10, 5)],
  ['point out of order', point(1, 20, 5), point(1, 20.5, 6)],
  ['cumulative series falls', point(1, 10, 5), point(1, 20, 4)],
  ['changes its labels', point(1, 10, 50), point(1, 20, 51, { labels: [pair('error.type')] })],
  ['two writers', point(1, 10, 5), point(2, 20, 9, { pid: '2', labels: [pair('other')] })],
  ['two writers', point(1, 10, 5), point(2, 20, 9)],
  ['two writers', point(1, 10, 5, delta), point(5, 20, 9, delta)],
])('%#: %s', async (reason, good, bad) => {
  const { url, refusals } = await receiver();
  const statuses = [await post(url, good), await post(url, bad)];
  expect(statuses).toEqual([200, reason === 'request too large' ? 413 : 400]);
  expect(refusals.splice(0)).toEqual([expect.stringContaining(reason)]);
});

test('a request is measured as it is when unpacked', async () => {
  const { url, refusals } = await receiver();
  const [signal, body] = span([pair('a', 'x'.repeat(500_000))]);
  expect(await post(url, [signal, gzipSync(body)], { 'content-encoding': 'gzip' })).toBe(413);
  expect(refusals.splice(0)).toHaveLength(1);
});

test('a restart and a request that comes again are taken, and counted once', async () => {
  const { url, store } = await receiver();
  const requests = [
    point(1, 10, 5),
    point(1, 20, 7),
    point(1, 20, 7),
    point(30, 40, 2, { pid: '2' }),
  ];
  for (const request of requests) expect(await post(url, request)).toBe(200);
  expect(store.total('calls')).toBe(9);
});
