import { once } from 'node:events';
import http from 'node:http';
import { describe, expect, test, vi } from 'vitest';
import { capture, serve } from '../support/capture.js';
import { project } from '../support/project.js';
import { receiver } from '../support/receiver.js';
import { callsIn, clients, downstream } from './clients.js';

/** Runs `action` in an activity, and gives the one outgoing call's record and span. */
async function outcomeOf(action, options = {}) {
  const { withActivity, records, spans } = await capture(options);
  await withActivity('job', async () => action()).catch(() => {});
  await vi.waitUntil(() => callsIn(records).length > 0, { timeout: 10_000, interval: 2 });
  expect(callsIn(records)).toHaveLength(1);
  return { ...callsIn(records)[0], span: spans.find((span) => span.kind === 'client'), records };
}

describe.each(clients)('%s', (_name, get) => {
  test.each([404, 503])('%i is a failure', async (status) => {
    const { url } = await downstream((_request, response) => response.writeHead(status).end());
    expect(await outcomeOf(() => get(url))).toMatchObject({
      level: 'warn',
      outcome: 'failure',
      span: { status: 'error', attributes: { 'error.type': String(status) } },
    });
  });

  test('a connection that is cut before or in the response is a failure with its error', async () => {
    const { url } = await downstream((request, response) => {
      if (request.url === '/early') request.socket.destroy();
      else response.write('half', () => request.socket.destroy());
    });
    for (const path of ['/early', '/late']) {
      const call = await outcomeOf(() => get(url + path));
      expect(call).toMatchObject({ outcome: 'failure', error: { message: expect.any(String) } });
    }
  });

  test('a refused connection is a failure with its code', async () => {
    const server = http.createServer();
    const url = await serve({ server });
    await once(server.close(), 'close');
    expect(await outcomeOf(() => get(url))).toMatchObject({
      outcome: 'failure',
      error: { code: 'ECONNREFUSED' },
    });
  });

  test('a cancellation is no error', async () => {
    const controller = new AbortController();
    const { url } = await downstream(() => controller.abort());
    expect(await outcomeOf(() => get(url, { signal: controller.signal }))).toMatchObject({
      level: 'debug',
      outcome: 'aborted',
      span: { status: 'unset' },
    });
  });

  test('a slow body is overtime, and stands in the breakdown of its caller', async () => {
    const { url, host } = await downstream((_request, response) => {
      response.write('half');
      setTimeout(() => response.end(), 60);
    });
    const profiles = { Default: { executionTimeThreshold: 40 } };
    const call = await outcomeOf(() => get(`${url}/report?id=7`), { profiles });
    expect(call).toMatchObject({ kind: 'overtime', http: { url: `${url}/report?id=7` } });
    expect(call.records.at(-1).breakdown.parts[0].name).toBe(`GET ${host}`);
  });
});

test.each(clients.slice(0, 3))('a deadline that passes in %s is a failure', async (_name, get) => {
  const { url } = await downstream(() => {});
  expect(await outcomeOf(() => get(url, { signal: AbortSignal.timeout(100) }))).toMatchObject({
    outcome: 'failure',
    error: { type: expect.stringMatching(/TimeoutError|DOMException/) },
  });
});

describe('node:http', () => {
  test('a timeout is a failure, and destroying a request or a response is not', async () => {
    const { url } = await downstream((request, response) => {
      if (request.url === '/stream') response.write('half');
    });
    const timedOut = await outcomeOf(() => {
      const request = http.get(url, { timeout: 20 }).on('timeout', () => request.destroy());
      return once(request, 'close');
    });
    const destroyed = await outcomeOf(() => once(http.get(url).destroy(), 'close'));
    const unwanted = await outcomeOf(() => http.get(`${url}/stream`, (each) => each.destroy()));
    expect([timedOut, destroyed, unwanted].map((call) => call.outcome)).toEqual([
      'failure',
      'aborted',
      'aborted',
    ]);
  });

  test('a response that nobody reads still ends the call', async () => {
    const { url } = await downstream();
    expect(await outcomeOf(() => http.get(url, () => {}))).toMatchObject({ outcome: 'success' });
    expect(await outcomeOf(() => http.get(url))).toMatchObject({ outcome: 'success' });
  });

  test('an upgrade ends the call', async () => {
    const server = http.createServer().on('upgrade', (_request, socket) => {
      socket.end('HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: chat\r\n\r\n');
    });
    const url = await serve({ server });
    const call = await outcomeOf(async () => {
      const headers = { connection: 'upgrade', upgrade: 'chat' };
      (await once(http.get(url, { headers }), 'upgrade'))[1].destroy();
    });
    expect(call).toMatchObject({ outcome: 'success', http: { status: 101 } });
  });

  test('an error without a listener still ends the process, and is recorded first', async () => {
    const { url } = await downstream((request) => request.socket.destroy());
    const { code, stdout, stderr } = await project({
      'app.cjs': `require('overtime-apm').withActivity('job', () => { require('http').get('${url}'); });`,
    }).run('app.cjs');
    expect(code).toBe(1);
    expect(stderr).toContain("Unhandled 'error' event");
    expect(stdout).toMatch(/GET 127\S+ \| Failed: .*socket hang up/);
  });

  test('switching off leaves Node as it was', async () => {
    const { configure } = await capture();
    expect(Object.hasOwn(http.ClientRequest.prototype, '_storeHeader')).toBe(true);
    configure({ outgoing: false });
    expect(Object.hasOwn(http.ClientRequest.prototype, '_storeHeader')).toBe(false);
    expect(http.Agent.prototype.addRequest.name).toBe('addRequest');
  });
});

test('export traffic is not traced, ours or that of a custom exporter', async () => {
  const collector = await receiver();
  const { url, seen } = await downstream();
  const posts = [];
  const shipper = { name: 'shipper', span: () => void posts.push(fetch(url)) };
  const exporters = [{ type: 'otlp', endpoint: collector.url }, shipper];
  const { withActivity, flush, spans } = await capture({ exporters });

  await withActivity('outer', () => withActivity('inner', () => {}) ?? flush());
  await Promise.all([flush(), ...posts]);

  expect(spans.map((span) => span.name)).toEqual(['inner', 'outer']);
  expect(collector.spans).toHaveLength(2);
  expect(seen).toHaveLength(2);
  const sent = [...seen, ...collector.requests.map((request) => request.headers)];
  expect(sent.filter((headers) => headers.traceparent)).toEqual([]);
});

test('the import loads neither undici, TLS nor OpenTelemetry', async () => {
  const { stdout } = await project({
    'app.cjs': `require('overtime-apm');
      console.log(JSON.stringify([...process.moduleLoadList, ...Object.keys(require.cache)]));`,
  }).run('app.cjs');
  expect(stdout).toContain('_http_client');
  expect(
    JSON.parse(stdout).filter((name) => /undici| https$| tls$|@opentelemetry/.test(name)),
  ).toEqual([]);
});
