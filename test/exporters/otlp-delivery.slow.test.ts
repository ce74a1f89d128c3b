import { setTimeout as delay } from 'node:timers/promises';
import express from 'express';
import { middleware, withActivity, wrap } from 'overtime-apm';
import { describe, expect, test, vi } from 'vitest';
import { capture, serve } from '../support/capture.js';
import { selfSigned } from '../support/certificate.js';
import { rawRequest } from '../support/frameworks.js';
import { messageType } from '../support/otlp-decoder.js';
import { project } from '../support/project.js';
import { receiver } from '../support/receiver.js';

async function exporting(otlp = {}, options = {}) {
  const collector = await receiver();
  const apm = await capture({
    ...options,
    exporters: [{ type: 'otlp', endpoint: collector.url, ...otlp }],
  });
  return { ...apm, collector, counts: () => apm.diagnostics().exporters[1] };
}

const makeSpans = (count) => Array.from({ length: count }, () => withActivity('job', () => {}));

test('an overtime call is a span with its threshold and input, and a warning with its ids', async () => {
  const { collector, closed, flush } = await exporting(
    {},
    {
      service: 'shop',
      level: 'warn',
      levels: { 'GET *': 'info' },
      profiles: { Quick: { executionTimeThreshold: 5 } },
      request: { profile: 'Exceptions' },
    },
  );
  const hello = wrap(function hello(name) {
    return delay(20, name);
  }, 'Quick');
  const url = await serve(
    express()
      .use(middleware)
      .get('/hello/:name', async (req, res) => res.end(await hello(req.params.name))),
  );
  const [traceId, caller] = ['1'.repeat(32), '2'.repeat(16)];
  await rawRequest(
    url,
    'GET /hello/Zo%C3%AB',
    `traceparent: 00-${traceId}-${caller}-01`,
    'tracestate: a=1',
    'x-request-id: r1',
  );
  await closed();
  await flush();

  const [call, request] = collector.spans;
  expect(request).toMatchObject({
    name: 'GET /hello/:name',
    kind: 2,
    traceId,
    parentSpanId: caller,
    traceState: 'a=1',
    flags: 0x301,
    attributes: { 'http.route': '/hello/:name', 'url.path': '/hello/Zo%C3%AB' },
  });
  expect(call).toMatchObject({
    kind: 1,
    traceId,
    parentSpanId: request.spanId,
    attributes: {
      'code.function.name': 'hello',
      'code.file.path': 'test/exporters/otlp-delivery.slow.test.ts',
      'overtime.threshold_ms': 5,
      'overtime.args.name': 'Zoë',
      'request.id': 'r1',
    },
    resource: { 'service.name': 'shop', 'telemetry.sdk.name': 'overtime-apm' },
  });
  expect(collector.logs).toMatchObject([
    {
      severityNumber: 13,
      traceId,
      spanId: call.spanId,
      body: expect.stringContaining('hello("Zoë") | Overtime'),
      attributes: { 'overtime.args': { name: 'Zoë' } },
    },
    { severityNumber: 9, spanId: request.spanId },
  ]);
});

test('spans of one route keep their own status and host', async () => {
  const { collector, closed, flush } = await exporting({}, { outgoing: false });
  const url = await serve(
    express()
      .use(middleware)
      .get('/:status', (req, res) => res.sendStatus(Number(req.params.status))),
  );
  await rawRequest(url, 'GET /200');
  await rawRequest(url, 'GET /404');
  await fetch(`${url}/404`);
  await closed(3);
  await flush();
  expect(
    collector.spans.map(
      ({ attributes }) =>
        `${attributes['http.response.status_code']} ${attributes['server.address']}`,
    ),
  ).toEqual(['200 shop.test', '404 shop.test', '404 127.0.0.1']);
});

test('ten thousand calls in one activity all arrive, the root among them', async () => {
  const { collector, flush } = await exporting({ compression: 'gzip' }, { level: 'off' });
  const step = wrap(function step() {});
  withActivity('root', () => Array.from({ length: 10_000 }, step));
  await flush(20_000);
  const root = collector.spans.find((span) => span.name === 'root');
  expect(collector.spans.filter((span) => span.parentSpanId === root.spanId)).toHaveLength(10_000);
  expect(collector.requests[0].headers['content-encoding']).toBe('gzip');
});

test('a batch leaves by itself, and an idle exporter sends nothing', async () => {
  const { collector, flush } = await exporting({ signals: ['traces'] });
  makeSpans(3);
  await vi.waitUntil(() => collector.spans.length === 3, 10_000);
  await flush();
  await flush();
  expect(collector.requests).toHaveLength(1);
});

describe('a receiver in trouble', () => {
  const status = (code, headers) => (_request, response) =>
    void response.writeHead(code, headers).end();

  test.each([
    ...[429, 502, 503, 504].map((code) => [`answers ${code}`, status(code)]),
    ['hangs', () => {}],
    ['resets', (request) => void request.socket.resetAndDestroy()],
    ['answers garbage', (request) => void request.socket.end('\0garbage\r\n\r\n')],
  ])('that %s and recovers loses nothing', async (_, misbehave) => {
    const { collector, counts, flush } = await exporting({ signals: ['traces'], timeout: 1000 });
    collector.misbehave = misbehave;
    makeSpans(10);
    await flush(0);
    await vi.waitUntil(() => collector.requests.length > 0, 10_000);
    collector.misbehave = undefined;
    makeSpans(10);
    await vi.waitUntil(() => counts().exported === 20, 20_000);
    expect([new Set(collector.spans.map((span) => span.spanId)).size, counts().dropped]).toEqual([
      20, 0,
    ]);
  });

  test.each([400, 401, 500, 307])(
    'that answers %i is not asked again, and the loss is counted',
    async (code) => {
      const { collector, counts, flush } = await exporting({ signals: ['traces'] });
      collector.misbehave = status(code);
      makeSpans(10);
      await flush();
      expect([collector.requests.length, counts()]).toEqual([
        1,
        { name: 'otlp', exported: 0, dropped: 10, pending: 0 },
      ]);
    },
  );

  test.each([
    ['seconds', () => '1'],
    ['a date', () => new Date(Date.now() + 2000).toUTCString()],
  ])('is left alone for the Retry-After that it gives in %s', async (_, value) => {
    const { collector, flush } = await exporting({ signals: ['traces'] });
    collector.misbehave = (request, response) => {
      collector.misbehave = undefined;
      status(429, { 'retry-after': value() })(request, response);
    };
    makeSpans(1);
    await flush(20_000);
    expect(collector.requests[1].time - collector.requests[0].time).toBeGreaterThan(900);
  });

  test('has a partial success counted and not retried', async () => {
    const { collector, counts, flush } = await exporting({ signals: ['traces'] });
    const body = messageType('ExportTraceServiceResponse')
      .encode({ partialSuccess: { rejectedSpans: 3 } })
      .finish();
    collector.misbehave = (_request, response) =>
      void response.setHeader('content-type', 'application/x-protobuf').end(body);
    makeSpans(10);
    await flush();
    expect([collector.requests.length, counts()]).toMatchObject([1, { exported: 7, dropped: 3 }]);
  });

  test('whose answer never ends is cut off', async () => {
    const { collector, counts, flush } = await exporting({ signals: ['traces'], timeout: '1m' });
    collector.misbehave = (_request, response) => void response.write(Buffer.alloc(5 * 2 ** 20));
    makeSpans(1);
    await flush(20_000);
    expect(counts()).toMatchObject({ exported: 1, pending: 0 });
  });

  test('that is down costs a bounded queue and one notice, and export resumes by itself', async () => {
    const collector = await receiver();
    collector.stop();
    const { child, printed, exited } = project({
      'postsharp.config.json': {
        statistics: false,
        exporters: [{ type: 'otlp', endpoint: collector.url, maxQueueSize: '200KB' }],
      },
      'app.mjs': `
        import { diagnostics, withActivity } from 'overtime-apm';
        let made = 0;
        const traffic = setInterval(() => {
          for (let n = 0; n < 20; n++, made += 3) withActivity('job', () => {});
        }, 10);
        process.stdin.resume().on('end', () => clearInterval(traffic));
        process.on('exit', () => console.log(JSON.stringify({ made, ...diagnostics().exporters[0] })));`,
    }).start('app.mjs');
    await printed(/queue is full/, 'stderr');
    await printed(/Cannot export/, 'stderr');
    await collector.restart();
    await printed(/has room again/, 'stderr');
    child.stdin.end();
    const { stdout, stderr } = await exited;
    const { made, exported, dropped } = JSON.parse(stdout);
    expect([exported + dropped, exported]).toEqual([
      made,
      collector.spans.length + collector.logs.length,
    ]);
    expect(stderr.match(/Cannot export .*ECONNREFUSED|answers again/g)).toHaveLength(2);
  });
});

describe('the environment', () => {
  const run = (env, files = {}) =>
    project({ 'app.cjs': "require('overtime-apm').withActivity('job', () => {});", ...files }).run(
      'app.cjs',
      { env },
    );
  const paths = (collector) => collector.requests.map((request) => request.url).toSorted();

  test('an endpoint alone adds OTLP to the console, and a natural exit delivers everything', async () => {
    const collector = await receiver();
    const { stdout, stderr } = await run({
      OTEL_EXPORTER_OTLP_ENDPOINT: `${collector.url}/base/`,
      OTEL_EXPORTER_OTLP_LOGS_ENDPOINT: `${collector.url}/my-logs`,
      OTEL_EXPORTER_OTLP_HEADERS: 'Authorization=Basic%20abc==, team = a',
      OTEL_EXPORTER_OTLP_TRACES_HEADERS: 'team=b',
      OTEL_EXPORTER_OTLP_TRACES_COMPRESSION: 'gzip',
      OTEL_EXPORTER_OTLP_TIMEOUT: '',
      OTEL_RESOURCE_ATTRIBUTES: 'deployment.environment.name=test',
    });
    expect([stdout, stderr]).toEqual([expect.stringContaining('job | Succeeded'), '']);
    expect(paths(collector)).toEqual(['/base/v1/metrics', '/base/v1/traces', '/my-logs']);
    expect(collector.requests.find(({ url }) => url.endsWith('traces')).headers).toMatchObject({
      authorization: 'Basic abc==',
      team: 'b',
      'content-encoding': 'gzip',
      'content-type': 'application/x-protobuf',
    });
    const counts = collector.metrics.map(({ histogram }) => histogram.dataPoints[0].count ?? 0);
    expect([collector.spans.length, collector.logs.length, counts]).toEqual([1, 2, [0, 1]]);
    expect(collector.spans[0].resource['deployment.environment.name']).toBe('test');
  });

  test.each([
    [{ OTEL_SDK_DISABLED: 'TRUE' }, [], ''],
    [{ OTEL_LOGS_EXPORTER: 'none', OTEL_METRICS_EXPORTER: 'none' }, ['traces'], ''],
    [
      { OTEL_TRACES_SAMPLER: 'parentbased_traceidratio', OTEL_TRACES_SAMPLER_ARG: '0' },
      ['logs', 'metrics'],
      '',
    ],
    [
      { OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' },
      ['logs', 'metrics', 'traces'],
      'overtime-apm: OTEL_EXPORTER_OTLP_PROTOCOL must be one of http/protobuf, not "grpc". It is ignored.\n',
    ],
    [
      { OTEL_EXPORTER_OTLP_HEADERS: 'key=%zz-secret' },
      ['logs', 'metrics', 'traces'],
      expect.stringMatching(/^[^%]*It is ignored\.\n$/),
    ],
  ])('%j', async (env, signals, notices) => {
    const collector = await receiver();
    const unused = await receiver();
    const files = {
      'postsharp.config.json': { exporters: [{ type: 'otlp', endpoint: unused.url }] },
    };
    const { stderr } = await run({ OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, ...env }, files);
    expect([paths(collector), paths(unused), stderr]).toEqual([
      signals.map((signal) => `/v1/${signal}`),
      [],
      notices,
    ]);
  });

  test('TLS trusts the given certificate and presents a client certificate', async () => {
    const { key, cert } = selfSigned();
    const collector = await receiver({ tls: { key, cert, ca: cert, requestCert: true } });
    const files = {
      'cert.pem': cert,
      'key.pem': key,
      'postsharp.config.json': { flushTimeout: '3s' },
    };
    const env = { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${collector.url}/v1/traces` };
    const trusting = {
      ...env,
      OTEL_EXPORTER_OTLP_CERTIFICATE: 'cert.pem',
      OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE: 'cert.pem',
      OTEL_EXPORTER_OTLP_CLIENT_KEY: 'key.pem',
    };
    const [refused, accepted] = await Promise.all([run(env, files), run(trusting, files)]);
    expect([refused.stderr, accepted.stderr, collector.spans.length]).toEqual([
      expect.stringContaining('self-signed'),
      '',
      1,
    ]);
  });
});
