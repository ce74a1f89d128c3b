// One instrumented application and what must come of it, for each line of the OpenTelemetry SDK.
import { expect } from 'vitest';
import { jsonLines } from '../support/project.js';

/** `provider` is an expression for the SDK's provider, which may use `exporter`. */
export const telemetry = (provider) => `
  const api = require('@opentelemetry/api');
  const { AsyncLocalStorageContextManager } = require('@opentelemetry/context-async-hooks');
  const { W3CTraceContextPropagator } = require('@opentelemetry/core');
  const { OTLPTraceExporter } = require('@opentelemetry/exporter-trace-otlp-proto');
  const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
  const { UndiciInstrumentation } = require('@opentelemetry/instrumentation-undici');
  const exporter = new OTLPTraceExporter();
  api.trace.setGlobalTracerProvider(${provider});
  api.context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  api.propagation.setGlobalPropagator(new W3CTraceContextPropagator());
  require('@opentelemetry/instrumentation').registerInstrumentations({
    instrumentations: [new HttpInstrumentation(), new UndiciInstrumentation()],
  });`;

export const config = { exporters: [{ type: 'console', format: 'json' }, 'opentelemetry'] };

export const app = `
  for (const name of process.argv.slice(2)) require(name);
  const { trace } = require('@opentelemetry/api');
  const { middleware, wrap } = require('overtime-apm');
  const http = require('node:http');
  const { once } = require('node:events');

  let base;
  const get = async (path) => {
    const [response] = await once(http.get(base + path), 'response');
    await once(response.resume(), 'end');
  };
  const load = wrap(async function load() {
    for (const path of ['/a', '/b']) await (await fetch(base + '/stock' + path)).text();
    await trace.getTracer('db').startActiveSpan('query', async (span) => {
      await get('/stock/c');
      span.end();
    });
  });

  const app = require('express')().use(middleware);
  app.get('/orders/:id', async (request, response) => response.json(await load()));
  app.get('/stock/:sku', (request, response) => {
    console.log(JSON.stringify({ sent: request.headersDistinct }));
    response.end();
  });
  const server = app.listen(0, '127.0.0.1', async () => {
    base = 'http://127.0.0.1:' + server.address().port;
    await get('/orders/7');
    server.close();
  });`;

/** Spans as indented lines, children in the order of their start. */
export function treeOf(spans, parent = undefined, indent = '') {
  const ids = new Set(spans.map((span) => span.spanId));
  return spans
    .filter((span) => (parent ? span.parentSpanId === parent : !ids.has(span.parentSpanId)))
    .toSorted((a, b) => Number(a.startTimeUnixNano - b.startTimeUnixNano))
    .flatMap((span) => [indent + span.name, ...treeOf(spans, span.spanId, `${indent}  `)]);
}

export function expectOneJoinedTrace(stdout, spans) {
  expect(treeOf(spans)).toEqual([
    'GET',
    '  GET /orders/:id',
    '    load',
    '      GET',
    '        GET /stock/:sku',
    '      GET',
    '        GET /stock/:sku',
    '      query',
    '        GET',
    '          GET /stock/:sku',
  ]);

  const lines = jsonLines(stdout);
  const closing = lines.filter((line) => line.outcome);
  const { requestId, traceId } = closing[0];
  expect(closing).toHaveLength(8);
  for (const record of closing) {
    const span = spans.find((each) => each.spanId === record.spanId);
    expect(record).toMatchObject({ requestId, traceId });
    expect(span).toMatchObject({
      traceId,
      kind: { call: 1, request: 2, client: 3 }[record.activity],
    });
  }
  expect(
    lines.filter((line) => line.sent).map(({ sent }) => [sent['x-request-id'], sent.traceparent]),
  ).toEqual(
    closing
      .filter((record) => record.activity === 'client')
      .map(({ spanId }) => [[requestId], [expect.stringContaining(`00-${traceId}-${spanId}-0`)]]),
  );
  expect(spans.find((span) => span.name === 'GET /orders/:id').attributes).toMatchObject({
    'http.route': '/orders/:id',
    'request.id': requestId,
  });
}
