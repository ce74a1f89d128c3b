import { expect, test } from 'vitest';
import { jsonLines, project } from '../support/project.js';
import { receiver } from '../support/receiver.js';
import { app, config, expectOneJoinedTrace, telemetry } from './opentelemetry-scenario.js';

const sdk = telemetry(`(({ BasicTracerProvider, BatchSpanProcessor }) =>
  globalThis.provider = new BasicTracerProvider({
    spanProcessors: [new BatchSpanProcessor(exporter, { scheduledDelayMillis: 5 })],
  }))(require('@opentelemetry/sdk-trace-base'))`);

async function run(order, files = {}) {
  const collector = await receiver();
  const result = await project(
    { 'postsharp.config.json': config, 'telemetry.cjs': sdk, 'app.cjs': app, ...files },
    ['express', '@opentelemetry'],
  ).run(['app.cjs', ...order], { env: { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url } });
  return { result, collector };
}

test.each([
  ['before', ['./telemetry.cjs', 'overtime-apm']],
  ['after', ['overtime-apm', './telemetry.cjs']],
])('an instrumented SDK that starts %s us gets no second span or header', async (_when, order) => {
  const { result, collector } = await run(order);
  expect(result).toMatchObject({ code: 0, stderr: '' });
  expectOneJoinedTrace(result.stdout, collector.spans);
});

test('without the exporter, the SDK keeps its one header, and its exports are not traced', async () => {
  const { result, collector } = await run(['overtime-apm', './telemetry.cjs'], {
    'postsharp.config.json': { exporters: [config.exporters[0]] },
    'app.cjs': `${app}
      server.on('close', () => require('overtime-apm').withActivity('job', () => {
        trace.getTracer('db').startSpan('last').end();
        return provider.forceFlush();
      }));`,
  });
  const lines = jsonLines(result.stdout);
  expect(collector.spans.map((span) => span.name)).toContain('last');
  expect(lines.filter((line) => line.sent).map(({ sent }) => sent.traceparent.length)).toEqual([
    1, 1, 1,
  ]);
  expect(lines.filter((line) => line.activity === 'client' && line.outcome)).toHaveLength(3);
});

test('a joined span has the route and the overtime of a request whose client gave up', async () => {
  const { collector } = await run([], {
    'postsharp.config.json': { ...config, profiles: { Default: { executionTimeThreshold: 5 } } },
    'app.cjs': `require('./telemetry.cjs');
      const app = require('express')().use(require('overtime-apm').middleware);
      const client = new AbortController();
      app.get('/reports/:id', () => setTimeout(() => client.abort(), 20));
      const server = app.listen(0, '127.0.0.1', () => {
        const url = 'http://127.0.0.1:' + server.address().port + '/reports/7';
        fetch(url, { signal: client.signal }).catch(() => server.close());
      });`,
  });
  expect(collector.spans.find((span) => span.kind === 2)).toMatchObject({
    name: 'GET /reports/:id',
    attributes: {
      'overtime.outcome': 'aborted',
      'overtime.threshold_ms': 5,
      'request.id': expect.any(String),
    },
  });
});
