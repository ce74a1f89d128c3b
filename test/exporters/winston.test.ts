import { Writable } from 'node:stream';
import { correlateWinston, winstonExporter, winstonFormat } from 'overtime-apm/winston';
import { expect, test, vi } from 'vitest';
import winston from 'winston';
import { capture } from '../support/capture.js';

const { combine, errors, json } = winston.format;

function logged(options = {}, pace = (done) => done()) {
  const lines = [];
  const transport = new Writable({ objectMode: true });
  transport.log = () => {};
  transport._write = (info, _encoding, done) => {
    lines.push(JSON.parse(info[Symbol.for('message')]));
    pace(done);
  };
  const logger = winston.createLogger({ level: 'silly', transports: [transport], ...options });
  const written = (count) =>
    vi.waitUntil(() => lines.length >= count && lines, { timeout: 10_000 });
  return { logger, written };
}

test.each([
  ['npm', ['silly', 'debug', 'info', 'warn', 'error', 'error']],
  ['syslog', ['debug', 'debug', 'info', 'warning', 'error', 'crit']],
])('records become winston entries at the nearest of the %s levels', async (set, expected) => {
  const { logger, written } = logged({ levels: winston.config[set].levels, level: expected[0] });
  const apm = await capture({ level: 'trace', exporters: [winstonExporter(logger)] });
  for (const level of ['trace', 'debug', 'info', 'warn', 'error', 'fatal']) {
    apm.getLogger('app')[level]('Order {Id}', 7);
  }
  const lines = await written(6);
  expect(lines.map((line) => line.level)).toEqual(expected);
  expect(lines[0]).toMatchObject({ message: 'Order 7', source: 'app', properties: { Id: 7 } });
});

test("the format puts the ids on the application's lines, and leaves ours and others alone", async () => {
  const { logger, written } = logged({
    format: combine(winstonFormat(), errors({ stack: true }), json()),
  });
  const { withActivity, records } = await capture({
    exporters: [winstonExporter(logger, { level: 'warn' })],
  });
  const reused = { message: 'tick' };

  for (const requestId of ['a', 'b']) withActivity('job', () => logger.info(reused), { requestId });
  withActivity('job', () => logger.error(new Error('broken')), { requestId: 'c' });
  logger.info('outside');

  const lines = await written(4);
  expect(lines.map((line) => line.requestId)).toEqual(['a', 'b', 'c', undefined]);
  expect(lines[0]).toMatchObject({ traceId: records[0].traceId, spanId: records[0].spanId });
  expect(lines[2]).toMatchObject({ message: 'broken', stack: expect.stringContaining('broken') });
});

test('correlateWinston keeps the ids right while a transport is behind, also for a child', async () => {
  const { logger, written } = logged({}, setImmediate);
  const child = correlateWinston(logger).child({ part: 'billing' });
  const { withActivity } = await capture();
  const ids = Array.from({ length: 200 }, (_, index) => `r-${index}`);

  for (const [index, requestId] of ids.entries()) {
    withActivity('job', () => (index % 2 ? child : logger).info(requestId), { requestId });
  }

  expect(logger.writableLength).toBeGreaterThan(0);
  expect((await written(200)).map((line) => [line.message, line.requestId])).toEqual(
    ids.map((id) => [id, id]),
  );
});

test('something that is no logger is refused', () => {
  expect(() => winstonExporter({})).toThrow('takes a logger from winston.createLogger()');
});
