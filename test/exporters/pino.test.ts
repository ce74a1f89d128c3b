import Fastify from 'fastify';
import { plugin } from 'overtime-apm/fastify';
import { pinoExporter, pinoMixin } from 'overtime-apm/pino';
import pino from 'pino';
import { expect, test } from 'vitest';
import { capture, serve } from '../support/capture.js';

function logged(options = {}) {
  const text = [];
  const logger = pino(
    { level: 'trace', mixin: pinoMixin, ...options },
    { write: (line) => text.push(line) },
  );
  return { logger, text, lines: () => text.map((line) => JSON.parse(line)) };
}

test('records become pino lines with their fields and levels, and no key twice', async () => {
  const { logger, text, lines } = logged({ base: { pid: 1, service: 'theirs' } });
  const { withActivity, wrap, getLogger, records } = await capture({
    exporters: [pinoExporter(logger)],
  });
  const pay = wrap(function pay(order) {
    getLogger('bank').fatal('100%s of {Order}', order);
    throw new RangeError('no funds');
  });

  expect(() => withActivity('job', () => pay(7), { requestId: 'r-1' })).toThrow('no funds');

  expect(lines().map((line) => line.level)).toEqual([20, 20, 60, 40, 40]);
  expect(lines()[2]).toMatchObject({ msg: '100%s of 7', properties: { Order: 7 } });
  expect(lines()[3]).toMatchObject({
    kind: 'failure',
    requestId: 'r-1',
    spanId: records[3].spanId,
    args: { order: 7 },
    error: { type: 'RangeError', stack: expect.stringContaining('pino.test.ts') },
    recordTime: new Date(records[3].time).toISOString(),
  });
  expect(lines().map((line) => `${JSON.stringify(line)}\n`)).toEqual(text);
});

test("the logger's level applies, also when it changes", async () => {
  const { logger, lines } = logged({ level: 'warn' });
  const { getLogger } = await capture({ exporters: [pinoExporter(logger)] });
  getLogger('app').info('hidden');
  logger.level = 'info';
  getLogger('app').info('shown');
  expect(lines().map((line) => line.msg)).toEqual(['shown']);
});

test("the mixin puts each request's ids on the application's lines, and none outside", async () => {
  const { logger, lines } = logged();
  const { closed } = await capture();
  const app = Fastify({ loggerInstance: logger });
  await app.register(plugin);
  app.get(
    '/:id',
    async (request) => request.log.info({ own: request.params.id }, 'handled') ?? 'ok',
  );
  const url = await serve(app);

  await Promise.all(
    ['a', 'b'].map((id) => fetch(`${url}/${id}`, { headers: { 'x-request-id': id } })),
  );
  logger.info('outside');

  for (const { requestId, traceId, spanId } of await closed(2)) {
    expect(lines().find((line) => line.own === requestId)).toMatchObject({
      requestId,
      traceId,
      spanId,
    });
  }
  expect(lines().find((line) => line.msg === 'outside')).not.toHaveProperty('traceId');
});

test('something that is no logger is refused', () => {
  expect(() => pinoExporter(pino)).toThrow('takes a pino logger');
});
