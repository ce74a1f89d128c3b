import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';
import { expect, onTestFinished, test } from 'vitest';
import { downstream } from '../outgoing/clients.js';
import { capture, serve } from '../support/capture.js';
import { project } from '../support/project.js';

const require = createRequire(import.meta.url);
const { context, propagation, trace, SpanKind, SpanStatusCode } = require('@opentelemetry/api');
const { AsyncLocalStorageContextManager } = require('@opentelemetry/context-async-hooks');
const core = require('@opentelemetry/core');
const sdk = require('@opentelemetry/sdk-trace-base');

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const traceparent = `00-${TRACE}-00f067aa0ba902b7-01`;

async function bridged({
  options = {},
  sampler = undefined,
  hasContext = true,
  onStart = () => {},
} = {}) {
  const ended = [];
  const calls = [];
  const processor = {
    onStart,
    onEnd: (span) => ended.push(span),
    forceFlush: async () => void calls.push('forceFlush'),
    shutdown: async () => void calls.push('shutdown'),
  };
  trace.setGlobalTracerProvider(
    new sdk.BasicTracerProvider({ sampler, spanProcessors: [processor] }),
  );
  if (hasContext) context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  onTestFinished(() => [trace, context, propagation].forEach((each) => each.disable()));
  const { opentelemetryExporter } = require('overtime-apm/opentelemetry');
  const apm = await capture({ ...options, exporters: [opentelemetryExporter()] });
  const edges = () => {
    const byId = new Map(ended.map((span) => [span.spanContext().spanId, span.name]));
    return ended.map((span) => `${byId.get(span.parentSpanContext?.spanId) ?? ''} > ${span.name}`);
  };
  return { ...apm, ended, calls, edges };
}

test('a timed call is the active span, and spans nest both ways', async () => {
  const { wrap, records, ended, edges } = await bridged();
  const tracer = trace.getTracer('db');
  const inner = wrap(function inner() {});
  const outer = wrap(async function outer() {
    await sleep(1);
    trace.getActiveSpan().setAttribute('mine', 1);
    tracer.startActiveSpan('query', (span) => (inner(), span.end()));
  });

  await tracer.startActiveSpan('consume', (span) => outer().then(() => span.end()));

  expect(edges()).toEqual(['query > inner', 'outer > query', 'consume > outer', ' > consume']);
  expect(ended[2].attributes).toMatchObject({ mine: 1, 'code.function.name': 'outer' });
  const { traceId, spanId } = ended[2].spanContext();
  expect(records.filter((record) => record.source === 'outer')).toMatchObject([
    { kind: 'start', traceId, spanId, parentSpanId: ended[3].spanContext().spanId },
    { kind: 'success', traceId, spanId },
  ]);
  // The log's tree has no gap where a span is not ours.
  expect(records.find((record) => record.source === 'inner').parentSpanId).toBe(spanId);
});

test('overtime, awaits and errors reach the span', async () => {
  const profiles = { Default: { executionTimeThreshold: 5, includeAwaitedTask: true } };
  const { wrap, awaited, ended, records } = await bridged({ options: { profiles } });
  const pay = wrap(async function pay(order, _password) {
    await awaited(sleep(20), 'bank');
    throw new RangeError(`no funds for ${order}`);
  });

  await expect(pay(7, 'hunter2')).rejects.toThrow('no funds');

  const [{ attributes, events, status, duration }] = ended;
  expect(attributes).toMatchObject({ 'overtime.threshold_ms': 5, 'overtime.args.order': 7 });
  expect(events.map((event) => event.name)).toEqual(['awaiting', 'resuming', 'exception']);
  expect(status).toEqual({ code: SpanStatusCode.ERROR, message: 'no funds for 7' });
  expect(core.hrTimeToMilliseconds(duration)).toBeCloseTo(records.at(-1).durationMs, 1);
});

test('without http instrumentation, server and client spans are ours, with their propagators', async () => {
  const { middleware, ended, closed } = await bridged();
  const propagators = [new core.W3CTraceContextPropagator(), new core.W3CBaggagePropagator()];
  propagation.setGlobalPropagator(new core.CompositePropagator({ propagators }));
  const { url, seen } = await downstream();
  const app = express().use(middleware);
  app.get('/orders/:id', async (_request, response) =>
    response.send(await (await fetch(url)).text()),
  );

  const headers = { traceparent, tracestate: 'vendor=1', baggage: 'tenant=acme' };
  await fetch(`${await serve(app)}/orders/7`, { headers });
  await closed();

  expect(ended).toMatchObject([
    { name: 'GET', kind: SpanKind.CLIENT },
    {
      name: 'GET /orders/:id',
      kind: SpanKind.SERVER,
      parentSpanContext: { spanId: '00f067aa0ba902b7' },
    },
  ]);
  expect(seen[0]).toMatchObject({
    traceparent: [`00-${TRACE}-${ended[0].spanContext().spanId}-01`],
    tracestate: ['vendor=1'],
    baggage: ['tenant=acme'],
  });
});

test('a call that forwards the headers of an activity above it still has its own span', async () => {
  const { withActivity, injectContext, edges } = await bridged();
  const { url } = await downstream();
  await withActivity('job', async () => (await fetch(url, { headers: injectContext() })).text());
  expect(edges()).toEqual(['job > GET', ' > job']);
});

test('a root inside another activity starts or continues a trace of its own', async () => {
  const { withActivity, ended, edges } = await bridged();
  withActivity('poll', () => {
    withActivity('new', () => {}, { requestId: 'r-1' });
    withActivity('continued', () => {}, { traceparent });
  });
  expect(edges()).toEqual([' > new', ' > continued', ' > poll']);
  expect(new Set(ended.map((span) => span.spanContext().traceId)).size).toBe(3);
  expect(ended[1].spanContext().traceId).toBe(TRACE);
});

test('parents are right without a context manager', async () => {
  const { withActivity, edges } = await bridged({ hasContext: false });
  withActivity('outer', () => withActivity('inner', () => {}));
  expect(edges()).toEqual(['outer > inner', ' > outer']);
});

test("the provider's sampler decides, and logs go on", async () => {
  const sampler = new sdk.AlwaysOffSampler();
  const { withActivity, injectContext, ended, records } = await bridged({ sampler });
  const headers = withActivity('job', injectContext);
  expect(ended).toEqual([]);
  expect(headers.traceparent).toBe(`00-${records[1].traceId}-${records[1].spanId}-00`);
});

test('a span processor may call timed code', async () => {
  const { wrap } = await import('overtime-apm');
  const { withActivity, edges } = await bridged({ onStart: wrap(function enrich() {}) });
  withActivity('job', () => {});
  expect(edges()).toEqual([' > job']);
});

test('the provider is flushed, and neither replaced nor shut down', async () => {
  const { shutdown, calls, edges } = await bridged();
  await shutdown();
  trace.getTracer('db').startSpan('later').end();
  expect(calls).toEqual(['forceFlush']);
  expect(edges()).toEqual([' > later']);
});

test.each([
  ['no provider', '', /has no tracer provider/],
  [
    'a provider that throws',
    `require('@opentelemetry/api').trace.setGlobalTracerProvider({
       getTracer: () => ({ startSpan() { throw new Error('broken'); } }),
     });`,
    /"opentelemetry" failed and is switched off: broken/,
  ],
])('%s costs one notice and counted drops', async (_name, setup, pattern) => {
  const { code, stdout, stderr } = await project(
    {
      'postsharp.config.json': { exporters: ['console', 'opentelemetry'] },
      'app.cjs': `${setup}
        const { withActivity, diagnostics } = require('overtime-apm');
        for (const name of ['a', 'b']) withActivity(name, () => withActivity('inner', () => {}));
        console.log('dropped', diagnostics().exporters[1].dropped);`,
    },
    ['@opentelemetry'],
  ).run('app.cjs');
  expect(code).toBe(0);
  expect(stderr.trim().split('\n')).toEqual([expect.stringMatching(pattern)]);
  expect(stdout).toMatch(/b \| Succeeded.*\ndropped 4/);
});
