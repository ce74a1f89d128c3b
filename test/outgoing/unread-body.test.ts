import { once } from 'node:events';
import http from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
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
