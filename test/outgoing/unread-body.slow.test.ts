import { once } from 'node:events';
import http from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import * as undici from 'undici';
import { expect, test, vi } from 'vitest';
import { capture } from '../support/capture.js';
import { jsonLines, project } from '../support/project.js';
import { callsIn, downstream } from './clients.js';

test('a fetch whose body nobody reads neither hangs nor fails when it is collected', async () => {
  const { stdout, stderr } = await project({
    'postsharp.config.json': {
      profiles: { Default: { executionTimeThreshold: 1100 } },
      exporters: [{ type: 'console', format: 'json' }],
    },
    'app.mjs': `
      import { once } from 'node:events';
      import { createServer } from 'node:http';
      import { setTimeout as delay } from 'node:timers/promises';
      import { withActivity } from 'overtime-apm';
      let isDropped = false;
      const server = createServer((_req, res) => res.on('close', () => (isDropped = true)).write('part'));
      await once(server.listen(0, '127.0.0.1'), 'listening');
      const url = 'http://127.0.0.1:' + server.address().port;
      await withActivity('ping', async () => (await fetch(url)).ok, { profile: 'Exceptions' });
      console.log('pinged ' + Date.now());
      await delay(2500);
      while (!isDropped) { gc(); await delay(20); }
      process.exit();`,
  }).run(['--expose-gc', 'app.mjs']);
  expect(stderr).toBe('');
  const client = jsonLines(stdout).filter((record) => record.activity === 'client');
  expect(client).toMatchObject([{ kind: 'start' }, { level: 'debug', outcome: 'aborted' }]);
  expect(Date.parse(client[1].time)).toBeLessThanOrEqual(
    Number(/pinged (\d+)/.exec(stdout)[1]) + 5,
  );
});

test.each([
  ['fetch', 40_000, fetch],
  ['fetch', 200_000, fetch],
  ['undici', 200_000, undici.request],
  ['node:http', 2_000_000, (url) => once(http.get(url), 'response')],
])(
  '%s with %i unread bytes ends at the headers, while its caller goes on',
  async (_, size, get) => {
    const { withActivity, records, spans } = await capture();
    const { url } = await downstream((_request, response) => response.end(Buffer.alloc(size)));
    await withActivity('job', async () => {
      const response = await get(url);
      withActivity('next', () => {});
      await vi.waitUntil(() => callsIn(records).length > 0, { timeout: 10_000, interval: 5 });
      return response;
    });
    const [call, next] = ['GET', 'next'].map((name) => spans.find((span) => span.name === name));
    expect(callsIn(records)).toMatchObject([{ outcome: 'success', http: { status: 200 } }]);
    // A body that fits into the client's buffers arrives whole, a moment after the headers.
    expect(call.startTime + call.durationMs).toBeLessThan(
      next.startTime + (size < 65_536 ? 10_000 : 0),
    );
  },
);

test('a body that is being read may pause, and still lasts to its end', async () => {
  const { withActivity, records } = await capture();
  const { url } = await downstream((_request, response) => response.end(Buffer.alloc(4_000_000)));
  await withActivity('job', async () => {
    let read = 0;
    for await (const { length } of (await fetch(url)).body) {
      if (read < 1_000_000 && read + length >= 1_000_000) {
        await delay(200);
        expect(callsIn(records)).toEqual([]);
      }
      read += length;
    }
  });
  expect(callsIn(records)).toMatchObject([{ outcome: 'success' }]);
});

const BODIES = Object.entries({
  fetch: async (url) => (await fetch(url)).body,
  'fetch, with gzip': async (url) => (await fetch(`${url}/gzip`)).body,
  undici: async (url) => (await undici.request(url)).body,
  'node:http': async (url) => (await once(http.get(url), 'response'))[0],
});

/** A server that sends `size` bytes of each response, and never the rest. */
async function unfinished(size) {
  const responses = [];
  const { url } = await downstream((request, response) => {
    const isGzip = request.url === '/gzip';
    const bytes = Buffer.alloc(size);
    if (isGzip) response.setHeader('content-encoding', 'gzip');
    response.write(isGzip ? gzipSync(bytes, { level: 0 }).subarray(0, -8) : bytes);
    responses.push(response);
  });
  return { url, cutOff: () => responses.forEach((response) => response.destroy()) };
}

test('a body whose reader stops for long after its first bytes can still fail', async () => {
  const { withActivity, records } = await capture();
  const { url, cutOff } = await unfinished(1_000_000);
  await withActivity('job', async () => {
    const readers = await Promise.all(
      BODIES.map(async ([, get]) => {
        const reader = (await get(url))[Symbol.asyncIterator]();
        await reader.next();
        return reader;
      }),
    );
    await delay(2600);
    expect(callsIn(records)).toEqual([]);
    cutOff();
    const readRest = async (reader) => {
      while (!(await reader.next()).done);
    };
    await Promise.allSettled(readers.map(readRest));
  });
  await vi.waitUntil(() => callsIn(records).length === BODIES.length, 10_000);
  expect(callsIn(records).map(({ outcome }) => outcome)).toEqual(BODIES.map(() => 'failure'));
});

test('a small body that is neither finished nor read ends without the garbage collector', async () => {
  const { withActivity, records, flush } = await capture();
  const { url, cutOff } = await unfinished(100);
  const bodies = await withActivity('job', () => Promise.all(BODIES.map(([, get]) => get(url))));
  await vi.waitUntil(() => flush().then(() => callsIn(records).length === bodies.length), 10_000);
  expect(callsIn(records).map(({ outcome }) => outcome)).toEqual(BODIES.map(() => 'aborted'));
  for (const body of bodies) body.on?.('error', () => {});
  cutOff();
});

test('an unread body is not blamed for what its caller does next', async () => {
  const profiles = { Default: { executionTimeThreshold: 5 } };
  const { withActivity, records, flush } = await capture({ profiles });
  const { url } = await downstream((_request, response) => response.end(Buffer.alloc(500_000)));
  let ownMs;
  await withActivity('job', async () => {
    const response = await fetch(url);
    const from = performance.now();
    while ((ownMs = performance.now() - from) < 50);
    return response;
  });
  await flush();
  const { breakdown } = records.find((record) => record.source === 'job' && record.breakdown);
  expect(breakdown.selfMs).toBeGreaterThan(ownMs - 1);
});
