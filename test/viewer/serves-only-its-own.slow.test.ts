import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { MAX_ORDINARY } from '../../src/logs/model/request-index.js';
import { PIPE_WINDOW_BYTES } from '../../src/logs/reading/pipe-window.js';
import { LiveLogs } from '../../src/viewer/server/live-logs.js';
import { serve } from '../../src/viewer/server/serve.js';
import { command, project } from '../support/project.js';
import { request, requests } from './support/records.js';
import { startViewer } from './support/viewer.js';

test('it listens on 127.0.0.1 alone, and takes the next port on offer if one is in use', async () => {
  const live = await LiveLogs.open([project().folder]);
  const first = await serve(live, [0]);
  const { address, port } = first.server.address();
  const second = await serve(live, [port, 0]);
  onTestFinished(() => [first, second].forEach(({ server }) => server.close()));
  expect(address).toBe('127.0.0.1');
  expect(second.url).not.toBe(first.url);
});

test('it answers its own page only, with its own assets and the named logs', async () => {
  const { raw, api, url, run } = await startViewer(
    { 'app.jsonl': request(1), 'private.jsonl': request(2) },
    ['app.jsonl'],
  );
  const status = async (path, options) => (await raw(path, options)).status;

  for (const host of ['example.test', 'localhost.example.test', '127.0.0.1.example.test:80']) {
    expect([host, await status('/', { headers: { host } })]).toEqual([host, 403]);
    expect([host, await status('/api/status', { headers: { host } })]).toEqual([host, 403]);
  }
  expect(await status('/', { headers: { host: 'localhost:9000' } })).toBe(200);
  expect(await status('/api/status', { headers: { 'sec-fetch-site': 'cross-site' } })).toBe(403);
  expect(await status('/api/status', { method: 'POST' })).toBe(405);

  const others = [
    '/app.jsonl',
    '/private.jsonl',
    '/../esm/cli.js',
    '/..%2fesm/cli.js',
    '//page.js',
    '/%',
  ];
  for (const path of others) expect([path, await status(path)]).toEqual([path, 404]);
  expect((await api('trace?id=req-1')).traces).toHaveLength(1);
  expect((await api('trace?id=req-2')).traces).toEqual([]);
  expect((await raw('/')).headers['content-security-policy']).toContain("default-src 'none'");

  const { port } = new URL(url);
  const again = await run([command, 'view', 'app.jsonl', '--port', port]);
  expect(again).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(`Port ${port} is in use`),
  });
});

test('a request that the list has dropped is still found by a filter and by either id', async () => {
  const { api } = await startViewer({ 'app.jsonl': requests(0, MAX_ORDINARY + 50) });
  expect((await api('status')).ordinary).toMatchObject({ kept: MAX_ORDINARY, dropped: 50 });
  expect(await api('requests')).toMatchObject({ matching: MAX_ORDINARY, isFromFiles: false });
  expect((await api('requests?route=/orders/7&to=1772366400100')).rows).toMatchObject([
    { requestId: 'req-7' },
  ]);
  for (const id of ['req-7', 'trace-7']) {
    expect((await api(`trace?id=${id}`)).traces).toMatchObject([{ requestId: 'req-7' }]);
  }
});

test('of a pipe it keeps the newest records, says so, and stays up when the pipe ends', async () => {
  const { api, child } = await startViewer({});
  const count = PIPE_WINDOW_BYTES / 100_000 + 50;
  for (let n = 0; n < count; n++) {
    const hasRoom = child.stdin.write(request(n, { message: 'x'.repeat(100_000) }));
    if (!hasRoom) await once(child.stdin, 'drain');
  }
  child.stdin.end();
  await vi.waitFor(async () => expect((await api('status')).live).toBe(false), 20_000);
  const { pipe, logs } = await api('status');
  expect(logs).toMatchObject([{ name: 'standard input', records: count }]);
  expect((await api(`trace?id=req-${pipe.droppedRecords - 1}`)).traces).toEqual([]);
  expect((await api(`trace?id=req-${pipe.droppedRecords}`)).traces).toHaveLength(1);
  expect(pipe.droppedRecords).toBeGreaterThanOrEqual(50);
});
