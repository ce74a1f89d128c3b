import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import express from 'express';
import * as undici from 'undici';
import { describe, expect, test } from 'vitest';
import { capture, serve } from '../support/capture.js';
import { selfSigned } from '../support/certificate.js';
import { jsonLines, project } from '../support/project.js';
import { callsIn, clients, downstream, viaHttp } from './clients.js';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const INCOMING = `00-${TRACE}-00f067aa0ba902b7-03`;

describe.each(clients)('%s', (_name, get) => {
  test('is a client activity beneath its caller, and sends the id and trace context', async () => {
    const { withActivity, records, spans } = await capture();
    const { url, host, seen } = await downstream();
    const context = { requestId: 'r-1', traceparent: INCOMING, tracestate: 'vendor=1' };

    expect(await withActivity('job', () => get(`${url}/stock?sku=7`), context)).toBe('ok');

    const [call, job] = spans;
    expect(spans).toHaveLength(2);
    expect(call).toMatchObject({ kind: 'client', parentSpanId: job.spanId, status: 'unset' });
    expect(call.attributes).toMatchObject({
      'http.request.method': 'GET',
      'http.response.status_code': 200,
      'server.address': '127.0.0.1',
      'server.port': Number(new URL(url).port),
      'url.full': `${url}/stock?sku=7`,
    });
    expect(seen[0]).toMatchObject({
      'x-request-id': ['r-1'],
      traceparent: [`00-${TRACE}-${call.spanId}-03`],
      tracestate: ['vendor=1'],
    });
    expect(callsIn(records)[0].message).toContain(`GET ${host} | Succeeded: status = 200`);
  });

  test("keeps the application's own headers, each once on the wire", async () => {
    const { withActivity } = await capture();
    const { url, seen } = await downstream();
    const headers = { TraceParent: INCOMING, 'X-Request-Id': 'theirs' };
    const context = { traceparent: INCOMING.replace('4bf9', '1111'), tracestate: 'other=1' };

    await withActivity('job', () => get(url, { headers }), context);

    expect(seen[0]).toMatchObject({ traceparent: [INCOMING], 'x-request-id': ['theirs'] });
    expect(seen[0].tracestate).toBeUndefined();
  });

  test('interleaved calls each send their own id', async () => {
    const { withActivity } = await capture({ level: 'off' });
    const { url, seen } = await downstream();
    const ids = Array.from({ length: 30 }, (_, index) => `r-${index}`);
    const twice = (id) => get(`${url}/${id}`).then(() => get(`${url}/${id}`));

    await Promise.all(ids.map((id) => withActivity('job', () => twice(id), { requestId: id })));

    expect(seen).toHaveLength(60);
    expect(seen.map((each) => `/${each['x-request-id']}`)).toEqual(seen.map((each) => each.url));
  });

  test('is left alone outside any activity, in an ignored route, and when switched off', async () => {
    const apm = await capture({ request: { rules: [{ match: '/health', ignore: true }] } });
    const { url, seen } = await downstream();
    const app = express().use(apm.middleware);
    app.get('/health', async (_request, response) => response.send(await get(url)));

    await get(url);
    await get(`${await serve(app)}/health`);
    apm.configure({ outgoing: false });
    await apm.withActivity('job', () => get(url));

    expect(seen.map((each) => each.traceparent ?? each['x-request-id'] ?? 0)).toEqual([0, 0, 0]);
    expect(callsIn(apm.records)).toEqual([]);
  });

  test('shows no secret of the URL', async () => {
    const { withActivity, records, spans } = await capture();
    const { url, seen } = await downstream();
    const names = ['token', 'X-Amz-Signature', 'X-Amz-Credential', 'AWSAccessKeyId', 'sig'];
    const query = [...names, 'X-Amz-Security-Token', 'X-Goog-Signature', 'Signature']
      .map((name) => `${name}=hunter2`)
      .join('&');

    await withActivity('job', () => get(`${url}/file?${query}&page=2`));

    expect(seen[0].url).toBe(`/file?${query}&page=2`);
    expect(spans[0].attributes['url.full']).toContain('page=2');
    expect(JSON.stringify([records, spans])).not.toContain('hunter2');
  });
});

test.each([
  ['127.0.0.1', true],
  ['127.0.*', true],
  ['127.0.0.1:PORT', true],
  ['HTTP://127.0.0.1:PORT/', true],
  ['127.0.0.1:1', false],
  ['*.internal', false],
])('hosts [%s]: headers sent is %s, and the call is timed either way', async (pattern, sent) => {
  const { url, seen } = await downstream();
  const hosts = [pattern.replace('PORT', new URL(url).port)];
  const { withActivity, records } = await capture({ outgoing: { hosts } });

  await withActivity('job', () => Promise.all([fetch(url).then((r) => r.text()), viaHttp(url)]));

  expect(seen.flatMap((each) => ['traceparent' in each, 'x-request-id' in each])).toEqual(
    Array(4).fill(sent),
  );
  expect(callsIn(records)).toHaveLength(2);
});

test.each(clients.filter(([name]) => ['fetch', 'axios', 'got'].includes(name)))(
  'a redirect that %s follows to another host does not take the headers along',
  async (_name, get) => {
    const outside = await downstream();
    const inside = await downstream((_request, response) =>
      response.writeHead(302, { location: outside.url }).end(),
    );
    const { withActivity, records } = await capture({ outgoing: { hosts: [inside.host] } });

    await withActivity('job', () => get(inside.url));

    expect(inside.seen[0].traceparent).toHaveLength(1);
    expect(outside.seen[0].traceparent ?? outside.seen[0]['x-request-id']).toBeUndefined();
    expect(callsIn(records).map((call) => [call.http.status, call.level])).toEqual([
      [302, 'debug'],
      [200, 'debug'],
    ]);
  },
);

test.each([
  ['a flat list', (host) => ({ headers: Object.freeze(['Host', host]) })],
  ['a list of pairs', (host) => ({ headers: Object.freeze([['Host', host]]) })],
  ['Expect', () => ({ method: 'POST', headers: { expect: '100-continue' } })],
  ['no agent', () => ({ agent: false })],
])('node:http sends the headers with %s', async (_name, options) => {
  const { withActivity, records } = await capture({ request: { idHeader: 'X-Correlation-Id' } });
  const { url, host, seen } = await downstream();

  await withActivity('job', () => viaHttp(url, options(host)), { requestId: 'r-1' });

  expect(seen[0]['x-correlation-id']).toEqual(['r-1']);
  expect(callsIn(records)).toMatchObject([
    { source: `GET ${host}`.replace('GET', options(host).method ?? 'GET') },
  ]);
});

test('a request belongs to the activity that made it, also when it waits for a socket', async () => {
  const { withActivity, requestId } = await capture();
  const { url, seen } = await downstream();
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
  const inCallbacks = [];
  const onResponse = (response) => inCallbacks.push(requestId()) && response.resume();
  const requests = ['a', 'b', 'c'].map((id) =>
    withActivity('job', () => http.request(url, { agent }, onResponse), { requestId: id }),
  );

  await withActivity('other', () => Promise.all(requests.map((each) => once(each.end(), 'close'))));
  agent.destroy();

  expect(seen.flatMap((each) => each['x-request-id'])).toEqual(['a', 'b', 'c']);
  expect(inCallbacks).toEqual(['a', 'b', 'c']);
});

test('a call through a proxy is named for its destination', async () => {
  const { withActivity, records } = await capture({ outgoing: { hosts: ['127.0.0.1'] } });
  const proxy = await downstream();

  await withActivity('job', () => viaHttp(proxy.url, { path: 'http://me:pw@shop.test/a' }));

  expect(callsIn(records)[0]).toMatchObject({
    source: 'GET shop.test',
    http: { url: 'http://shop.test/a' },
  });
  expect(proxy.seen[0].traceparent).toBeUndefined();
});

test('HTTPS is traced alike', async () => {
  const { withActivity, records } = await capture();
  const { key, cert } = selfSigned();
  const seen = [];
  const server = https.createServer({ key, cert }, (request, response) => {
    seen.push(request.headers['x-request-id']);
    response.end();
  });
  const url = (await serve({ server })).replace('http', 'https');
  const dispatcher = new undici.Agent({ connect: { ca: cert } });

  await withActivity('job', () => once(https.get(url, { ca: cert }), 'close'), { requestId: 'a' });
  await withActivity('job', async () => (await undici.request(url, { dispatcher })).body.dump(), {
    requestId: 'b',
  });

  expect(seen).toEqual(['a', 'b']);
  expect(callsIn(records).map((call) => call.http.url)).toEqual([`${url}/`, `${url}/`]);
});

test('calls that queue in a limited undici pool carry the right id with injectContext()', async () => {
  const { withActivity, injectContext } = await capture();
  const { url, seen } = await downstream();
  const pool = new undici.Pool(url, { connections: 1 });
  const get = async () =>
    (await pool.request({ method: 'GET', path: '/', headers: injectContext() })).body.text();

  await Promise.all(['a', 'b', 'c'].map((requestId) => withActivity('job', get, { requestId })));
  await pool.close();

  expect(seen.flatMap((each) => each['x-request-id'])).toEqual(['a', 'b', 'c']);
});

test.each([
  ['the undici package', "const { fetch, Agent } = require('undici');"],
  [
    "Node's own undici",
    `new Headers();
     const [first, second] = [1, 2].map((n) => globalThis[Symbol.for('undici.globalDispatcher.' + n)]);
     const Agent = (second ?? first).constructor;`,
  ],
])(
  "a call that queues in a full pool of %s never gets another request's id",
  async (_name, setup) => {
    const { url, seen } = await downstream();
    const { stdout } = await project(
      {
        'app.cjs': `const { configure, withActivity } = require('overtime-apm');
        configure({ exporters: [{ type: 'console', format: 'json' }] });
        ${setup}
        const dispatcher = new Agent({ connections: 2 });
        for (const requestId of 'abcdef') {
          const get = async () => (await fetch('${url}/' + requestId, { dispatcher })).text();
          withActivity('job', () => get().then(get), { requestId });
        }`,
      },
      ['undici'],
    ).run('app.cjs');

    const calls = callsIn(jsonLines(stdout));
    const named = seen.filter((each) => each['x-request-id']);
    expect(seen).toHaveLength(12);
    expect(named.length).toBeGreaterThanOrEqual(2);
    expect(named.map((each) => `/${each['x-request-id']}`)).toEqual(named.map((each) => each.url));
    expect(calls.map((call) => `${url}/${call.requestId}`)).toEqual(
      calls.map((call) => call.http.url),
    );
  },
);
