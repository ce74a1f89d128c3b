import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { middleware, wrap } from 'overtime-apm';
import { traceText } from '../../src/cli/trace-text.js';
import { buildTraces } from '../../src/logs/model/build-traces.js';
import { parseLine } from '../../src/logs/reading/parse-line.js';
import { capture, serve } from '../support/capture.js';
import { closing, request } from './support/records.js';

const textOf = (records) => traceText(buildTraces(records)[0], { width: 120, all: false });
const traced = (...lines) => textOf(lines.map((text) => parseLine(text).record));

test('an aborted request is headed with its own time, and not with that of the call that ran on', () => {
  const text = traced(
    closing('root', 0, 30_000, { activity: 'request', source: 'GET /a', outcome: 'aborted' }),
    closing('load', 5, 39_000, { parentSpanId: 'root' }),
  );
  expect(text).toMatch(/^GET \/a {2}30\.0 s {2}\(work ran on until 39\.0 s\)\n/);
});

test('a slow request says what is usual for its route', () => {
  const slow = { kind: 'overtime', level: 'warn', thresholdMs: 50, durationMs: 400 };
  expect(traced(request(1, { ...slow, usual: { p50Ms: 5, p99Ms: 12, count: 900 } }))).toContain(
    'usually 5.00 ms, p99 12.0 ms',
  );
});

test('a slow request beyond overtimeRepeats names that as the reason for its missing calls', async () => {
  const { closed, records } = await capture({
    level: 'info',
    recorder: true,
    outgoing: false,
    overtimeRepeats: 1,
    profiles: { Default: { executionTimeThreshold: 1 } },
  });
  const load = wrap(() => sleep(10), { name: 'load' });
  const url = await serve((incoming, response) =>
    middleware(incoming, response, () => load().then(() => response.end())),
  );
  const ask = (id) => fetch(url, { headers: { 'x-request-id': id } });
  await ask('first');
  await ask('second');
  await closed(2);
  const of = (id) => textOf(records.filter(({ requestId }) => requestId === id));
  expect(of('first')).toContain('└ load');
  expect(of('second')).toContain('Raise overtimeRepeats');
  expect(traced(request(1))).toMatch(/succeeded within its threshold.*overtime top.*level debug/);
});
