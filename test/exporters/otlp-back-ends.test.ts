import express from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import {
  flush as flushWithin,
  getLogger,
  injectContext,
  middleware,
  withActivity,
  wrap,
} from 'overtime-apm';
import { plugin } from 'overtime-apm/fastify';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { downstream } from '../outgoing/clients.js';
import { capture, serve } from '../support/capture.js';
import { rawRequest } from '../support/frameworks.js';
import { notices } from '../support/notices.js';
import { messageType } from '../support/otlp-decoder.js';
import { receiver } from '../support/receiver.js';

afterEach(() => void vi.unstubAllEnvs());

async function exporting(otlp = {}, options = {}, env = {}) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(`OTEL_${name}`, value);
  const [collector, said] = [await receiver(), notices()];
  const exporters = [{ type: 'otlp', endpoint: collector.url, ...otlp }];
  const apm = await capture({ ...options, exporters });
  const flush = () => apm.flush(20_000);
  return { ...apm, flush, collector, said, counts: () => apm.diagnostics().exporters[1] };
}

const makeSpans = (count) => Array.from({ length: count }, () => withActivity('job', () => {}));
const fields = (count, value = 1) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`f${n}`, value]));
const answer = (status, type, body) => (_request, response) =>
  void response.writeHead(status, { 'content-type': type }).end(body);
const TRACEPARENT = `traceparent: 00-${'1'.repeat(32)}-${'2'.repeat(16)}-03`;

describe('delivery', () => {
  test.each([
    ['is throttled', (response) => void response.writeHead(429).end()],
    ['hangs', () => {}],
  ])('a signal that %s and fills the queue leaves room for the others', async (_, fault) => {
    const { collector, counts, said, shutdown } = await exporting(
      { maxQueueSize: '100KB' },
      { level: 'info', statistics: false },
    );
    collector.misbehave = ({ url }, response) => url !== '/v1/logs' || fault(response);
    const log = () => Array.from({ length: 500 }, () => getLogger('a').info('x'.repeat(300)));
    for (let round = 1; round <= 3; round++) {
      log();
      makeSpans(300);
      log();
      await flushWithin(0);
      await vi.waitUntil(() => collector.spans.length === round * 300, 20_000);
    }
    await shutdown(0);
    expect(counts().exported + counts().dropped).toBe(3900);
    expect(said.filter((line) => line.includes('is full'))).toEqual([
      expect.stringContaining('New logs are dropped'),
    ]);
  });

  test('a 413 halves the batch, and only an item that is too large by itself is lost', async () => {
    const { collector, counts, said, flush } = await exporting(
      { signals: ['traces'] },
      { level: 'off' },
    );
    collector.misbehave = (_request, response, body) =>
      body.length <= 8000 || void response.writeHead(413).end();
    makeSpans(500);
    withActivity('large', () => {}, { properties: fields(20, 'x '.repeat(400)) });
    await flush();
    expect([collector.spans.length, counts().dropped, said]).toEqual([
      500,
      1,
      [
        expect.stringMatching(/Smaller requests/),
        expect.stringMatching(/rejected 1 items .HTTP 413/),
      ],
    ]);
    collector.requests.length = 0;
    makeSpans(500);
    await flush();
    expect(collector.spans).toHaveLength(1000);
    expect(collector.requests.filter(({ bytes }) => bytes > 8000)).toEqual([]);
  });

  test('a receiver that calls everything too large is not sent each item by itself', async () => {
    const { collector, counts, flush } = await exporting({ signals: ['traces'] }, { level: 'off' });
    collector.misbehave = answer(413, 'text/plain');
    makeSpans(1000);
    await flush();
    expect(counts()).toMatchObject({ dropped: 1000, pending: 0 });
    expect(collector.requests.length).toBeLessThan(30);
  });

  const partial = (partialSuccess) =>
    messageType('ExportTraceServiceResponse').encode({ partialSuccess }).finish();
  const PAGE = '<!DOCTYPE html><title>Sign in</title>';
  test.each([
    [answer(200, 'text/html', PAGE), 3, /a web page, "Sign in"/],
    [answer(200, 'text/plain', PAGE), 3, /a web page/],
    [answer(200, 'application/grpc'), 3, /gRPC/],
    [answer(200, 'application/x-protobuf', partial({ errorMessage: 'old' })), 0, /warning: old/],
    [
      answer(
        202,
        'application/json',
        '{"partialSuccess":{"rejectedSpans":"2","errorMessage":"late"}}',
      ),
      2,
      /2 items .late/,
    ],
    [answer(403, 'application/json', '{"errors":["no such account"]}'), 3, /403 .*no such account/],
    [
      answer(400, 'application/x-protobuf', Buffer.from('\x08\x03\x12\x07too old')),
      3,
      /400 too old\)/,
    ],
    [answer(401, 'text/plain', 'unknown:\n  opensesame'), 3, /401 unknown: \[redacted\]\)/],
    [answer(404, 'text/html', PAGE), 3, /404 Sign in\)/],
  ])('answer %# is told once', async (misbehave, lost, text) => {
    const { collector, counts, said, flush } = await exporting({
      signals: ['traces'],
      headers: { 'x-team': 'Key opensesame' },
    });
    collector.misbehave = misbehave;
    for (let round = 0; round < 2; round++) {
      makeSpans(3);
      await flush();
    }
    expect([counts().dropped, said]).toEqual([2 * lost, [expect.stringMatching(text)]]);
  });

  test('a receiver that throttles every other request gives two notices, not two each time', async () => {
    const { collector, said, flush } = await exporting({ signals: ['traces'] });
    collector.misbehave = (_request, response) =>
      collector.requests.length % 2 === 0 || void response.writeHead(429).end();
    for (let round = 0; round < 3; round++) {
      makeSpans(1);
      await flush();
    }
    expect([collector.spans.length, said.length]).toEqual([3, 2]);
  });

  test('each signal that is refused is named', async () => {
    const { collector, said, flush } = await exporting();
    collector.misbehave = answer(404, 'text/plain');
    makeSpans(1);
    await flush();
    expect(said.map((line) => /v1\/(\w+)/.exec(line)[1]).toSorted()).toEqual([
      'logs',
      'metrics',
      'traces',
    ]);
  });

  test.each([
    [307, () => '/new/traces', 1, /redirects to .*\/new\/traces/],
    [308, () => '/new/traces', 1, /redirects to/],
    [302, () => '/new/traces?state=1', 0, /302 to \S+\/new\/traces, .*only 307 and 308/],
    [308, () => '/v1/traces', 0, /after 3 redirects/],
    [308, (other) => `${other}/v1/traces`, 0, /another origin/],
  ])('redirect %#, a %i', async (status, location, arrived, text) => {
    const { collector, said, flush } = await exporting({
      signals: ['traces'],
      headers: { a: 'b' },
    });
    const other = await receiver();
    collector.misbehave = ({ url }, response) =>
      url !== '/v1/traces' ||
      void response.writeHead(status, { location: location(other.url) }).end();
    makeSpans(1);
    await flush();
    expect([
      collector.spans.length,
      collector.requests.at(-1).headers.a,
      other.requests,
      said,
    ]).toEqual([arrived, 'b', [], [expect.stringMatching(text)]]);
  });

  test('the variables for batches set their size', async () => {
    const env = { BSP_MAX_EXPORT_BATCH_SIZE: '10', BSP_SCHEDULE_DELAY: '1' };
    const { collector } = await exporting({ signals: ['traces'] }, {}, env);
    makeSpans(40);
    await vi.waitUntil(() => collector.spans.length === 40, 20_000);
    expect(collector.requests).toHaveLength(4);
  });
});

describe('attributes', () => {
  test('a property that is named like any attribute of ours moves aside', async () => {
    const { collector, closed, flush, currentActivity } = await exporting({}, { outgoing: false });
    let names = [];
    const url = await serve(
      express()
        .use(middleware)
        .get('/a', (_req, res) => {
          for (const name of names) currentActivity().setProperty(name, 'mine');
          res.sendStatus(500);
        }),
    );
    await fetch(`${url}/a?b=1`);
    await closed().then(flush);
    const ours = [collector.spans[0], collector.logs.at(-1)].flatMap((each) =>
      Object.keys(each.attributes),
    );
    names = [...new Set(ours)].flatMap((name) => [name, `property.${name}`]);
    await fetch(`${url}/a?b=1`);
    await closed(2).then(flush);
    expect(ours).toContain('user_agent.original');
    for (const { attributes } of [collector.spans[1], collector.logs.at(-1)]) {
      const mine = Object.keys(attributes).filter((key) => attributes[key] === 'mine');
      expect(mine).toEqual(names.map((name) => `property.${name}`));
    }
  });

  test('wide arguments become text, and surplus properties are left out and counted', async () => {
    const { collector, flush } = await exporting({}, { level: 'warn', values: { maxItems: 100 } });
    const save = wrap(function save(_order, _customer) {
      throw new Error('no');
    });
    expect(() => save(fields(60), fields(60))).toThrow('no');
    const properties = fields(128, 'é '.repeat(400));
    expect(() => withActivity('job', () => JSON.parse('{'), { properties })).toThrow('JSON');
    await flush();
    const [wide, crowded] = collector.logs;
    expect(JSON.parse(wide.attributes['overtime.args'])).toEqual({
      _order: fields(60),
      _customer: fields(60),
    });
    expect(wide.droppedAttributesCount).toBeUndefined();
    expect(crowded.attributes['exception.type']).toBe('SyntaxError');
    for (const { attributes, droppedAttributesCount } of [crowded, collector.spans[1]]) {
      const kept = Object.keys(attributes).filter((key) => key in properties);
      expect(kept.length + droppedAttributesCount).toBe(128);
    }
    expect(collector.spans[1].attributes['error.type']).toBe('SyntaxError');
  });

  test('the limits in the environment hold for spans, their events and logs', async () => {
    const { collector, flush, awaited } = await exporting(
      {},
      { level: 'warn' },
      {
        ATTRIBUTE_VALUE_LENGTH_LIMIT: '8',
        LOGRECORD_ATTRIBUTE_VALUE_LENGTH_LIMIT: '5',
        ATTRIBUTE_COUNT_LIMIT: '4',
        SPAN_EVENT_COUNT_LIMIT: '1',
        EVENT_ATTRIBUTE_COUNT_LIMIT: '2',
      },
    );
    wrap(function aRoutineCall() {})();
    await wrap(async function fails(_input) {
      await awaited(Promise.resolve(), 'wait');
      throw new Error('1234567😀');
    })('a long text').catch(() => {});
    await flush();
    expect(collector.spans).toMatchObject([
      { name: 'aRoutineCall', attributes: { 'code.function.name': 'aRoutine' } },
      {
        droppedAttributesCount: 1,
        droppedEventsCount: 2,
        events: [{ attributes: { 'exception.message': '1234567' }, droppedAttributesCount: 1 }],
        status: { code: 2 },
      },
    ]);
    expect(collector.logs).toMatchObject([
      { attributes: { 'overtime.args': { _input: 'a lon' } }, droppedAttributesCount: 3 },
    ]);
  });

  test("a log record has its trace's flags", async () => {
    const { collector, closed, flush } = await exporting({}, { level: 'info' });
    const url = await serve((req, res) => middleware(req, res, () => res.end()));
    await rawRequest(url, 'GET /', TRACEPARENT);
    await rawRequest(url, 'GET /', TRACEPARENT.replace(/03$/, '00'));
    await closed(2);
    getLogger('a').info('outside');
    await flush();
    expect(collector.logs.map(({ flags = 0 }) => flags)).toEqual([3, 0, 0]);
  });
});

test('with OTEL_PROPAGATORS=none, trace context is neither read nor sent', async () => {
  const { closed } = await exporting({}, {}, { PROPAGATORS: 'none' });
  const next = await downstream();
  let injected;
  const url = await serve((req, res) =>
    middleware(req, res, async () => {
      injected = injectContext();
      res.end(await (await fetch(next.url)).text());
    }),
  );
  await rawRequest(url, 'GET /', TRACEPARENT, 'x-request-id: r1');
  const [request] = await closed();
  expect([request.parentSpanId, next.seen[0].traceparent, injected]).toEqual([
    undefined,
    undefined,
    { 'x-request-id': 'r1' },
  ]);
});

describe('behind a proxy', () => {
  const viaExpress = (create) => (isTrusted) =>
    create()
      .set('trust proxy', isTrusted && 1)
      .use(middleware)
      .get('/', (_req, res) => res.end());
  const apps = Object.entries({
    'Express 5': viaExpress(express),
    'Express 4': viaExpress(express4),
    'Express, when the handler throws,': (isTrusted) =>
      express()
        .set('trust proxy', isTrusted && 1)
        .use(middleware)
        .get('/', () => JSON.parse('')),
    Fastify: async (isTrusted) => {
      const app = Fastify({ trustProxy: isTrusted && '127.0.0.1' });
      await app.register(plugin);
      return app.get('/', () => '');
    },
  });

  test.each(apps)('%s says who the client is', async (_, create) => {
    const { collector, closed, flush } = await exporting();
    const headers = ['for: 192.0.2.1, 203.0.113.7', 'proto: https', 'host: shop.example'];
    for (const isTrusted of [true, false]) {
      const url = await serve(await create(isTrusted));
      await rawRequest(url, 'GET /', ...headers.map((header) => `x-forwarded-${header}`));
    }
    await closed(2).then(flush);
    const keys = ['client.address', 'url.scheme', 'server.address', 'server.port'];
    expect(collector.spans.map(({ attributes }) => keys.map((key) => attributes[key]))).toEqual([
      ['203.0.113.7', 'https', 'shop.example', 443],
      ['127.0.0.1', 'http', 'shop.test', 81],
    ]);
    const isHttps = (labels) => labels['url.scheme'] === 'https';
    expect(collector.store.total('http.server.request.duration', isHttps)).toBe(1);
  });
});
