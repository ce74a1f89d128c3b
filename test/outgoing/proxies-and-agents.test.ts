import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import express from 'express';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { describe, expect, test } from 'vitest';
import { capture, serve } from '../support/capture.js';
import { rawRequest } from '../support/frameworks.js';
import { callsIn, clients, downstream, viaHttp } from './clients.js';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const INCOMING = `00-${TRACE}-00f067aa0ba902b7-01`;

async function gateway() {
  const upstream = await downstream();
  const apm = await capture({ outgoing: { hosts: [upstream.host] } });
  const app = express().use(apm.middleware);
  app.use('/billing', createProxyMiddleware({ target: upstream.url }));
  return { ...apm, upstream, url: await serve(app) };
}

test("a proxy's upstream has its real port, and is our child", async () => {
  const { url, upstream, closed, records } = await gateway();

  await viaHttp(`${url}/billing/7`, { headers: { traceparent: INCOMING, tracestate: 'v=1' } });
  await closed();

  const [call] = callsIn(records);
  expect([call.source, call.http.url]).toEqual([`GET ${upstream.host}`, `${upstream.url}/7`]);
  expect(upstream.seen[0]).toMatchObject({
    host: [new URL(url).host],
    traceparent: [`00-${TRACE}-${call.spanId}-01`],
    tracestate: ['v=1'],
  });
});

test('an invalid trace context is not passed on', async () => {
  const { url, upstream, closed, records } = await gateway();

  await rawRequest(url, 'GET /billing/7', 'TraceParent: nonsense', 'tracestate: v=1');
  await closed();

  const [{ traceId, spanId }] = callsIn(records);
  expect(upstream.seen[0].traceparent).toEqual([expect.stringContaining(`${traceId}-${spanId}`)]);
  expect(upstream.seen[0].tracestate).toBeUndefined();
});

test("an agent's upload that the application relays is the application's call", async () => {
  const { url, closed, records } = await gateway();
  await viaHttp(`${url}/billing/api/1/envelope/?sentry_key=k`);
  await closed();
  expect(callsIn(records)).toHaveLength(1);
});

test.each([
  ['a flat list', ['Host', 'shop.test', 'TraceParent', INCOMING]],
  ['Expect', { host: 'shop.test', expect: '100-continue', traceparent: INCOMING }],
])('a head that is written early, for %s, ends with the real port', async (_name, headers) => {
  const { withActivity, records } = await capture();
  const { url, host, seen } = await downstream();

  await withActivity('job', () => viaHttp(url, { headers }), { traceparent: INCOMING });

  const [call] = callsIn(records);
  expect([call.source, call.http.status]).toEqual([`GET ${host}`, 200]);
  expect(seen[0].traceparent).toEqual([`00-${TRACE}-${call.spanId}-01`]);
});

describe.each(clients)('%s', (_name, get) => {
  test('replaces the incoming traceparent, unless the call may be signed', async () => {
    const { withActivity, records } = await capture();
    const { url, seen } = await downstream();
    const send = (path, more) =>
      withActivity('job', () => get(url + path, { headers: { TraceParent: INCOMING, ...more } }), {
        traceparent: INCOMING,
      });

    await send('/', { authorization: 'Bearer signed' });
    await send('/', { authorization: 'AWS4-HMAC-SHA256 SignedHeaders=traceparent, Signature=1' });
    await send('/', { 'signature-input': 'a=("traceparent")' });
    await send('/?X-Amz-SignedHeaders=host%3Btraceparent');

    const ours = `00-${TRACE}-${callsIn(records)[0].spanId}-01`;
    expect(seen.flatMap((each) => each.traceparent)).toEqual([ours, INCOMING, INCOMING, INCOMING]);
  });

  test('leaves ignored hosts and the uploads of other agents alone', async () => {
    const [ignored, other] = [await downstream(), await downstream()];
    const { withActivity, records } = await capture({ outgoing: { ignore: [ignored.host] } });

    await withActivity('job', async () => {
      await get(ignored.url);
      await get(`${other.url}/api/1/envelope/?sentry_version=7&sentry_key=k`);
      await get(`${other.url}/v0.7/config`);
      await get(other.url, { headers: { 'Datadog-Meta-Lang': 'nodejs' } });
      await get(other.url, { headers: { 'User-Agent': 'NewRelic-NodeAgent/13.20.0 (nodejs)' } });
      await get(other.url, { headers: { 'User-Agent': 'apm-agent-nodejs/4.18.0 (shop)' } });
      await get(`${other.url}/own`, { headers: { 'DD-API-KEY': 'k' } });
    });

    const marked = [...ignored.seen, ...other.seen].filter((each) => each.traceparent);
    expect(marked.map((each) => each.url)).toEqual(['/own']);
    expect(callsIn(records).map(({ http }) => http.url)).toEqual([`${other.url}/own`]);
  });
});

test("an OpenTelemetry exporter's upload is left alone without the SDK's context", async () => {
  const { withActivity, records } = await capture();
  const { url, seen } = await downstream((_request, response) => response.end());
  const exporter = new OTLPTraceExporter({ url });

  await withActivity('job', () => new Promise((resolve) => exporter.export([], resolve)));

  expect(seen.map((each) => each.traceparent)).toEqual([undefined]);
  expect(callsIn(records)).toEqual([]);
});
