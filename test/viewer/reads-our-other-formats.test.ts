import { Writable } from 'node:stream';
import { pinoExporter } from 'overtime-apm/pino';
import { winstonExporter } from 'overtime-apm/winston';
import pino from 'pino';
import { expect, test } from 'vitest';
import winston from 'winston';
import { ecsLine } from '../../src/format/ecs-line.js';
import { parseLine } from '../../src/logs/reading/parse-line.js';
import { capture } from '../support/capture.js';
import { closing, line, request, statsLine } from './support/records.js';
import { readText } from './support/streams.js';

/** What the SDK records, and then what it cannot be made to record on demand. */
async function someRecords() {
  const { withActivity, wrap, getLogger, records } = await capture({ service: 'shop' });
  const pay = wrap(function pay(order) {
    getLogger('bank').fatal('100%s of {Order}', order);
    throw new RangeError('no "funds"');
  });
  const echo = wrap((value) => value);
  for (const value of ['7', 7, 'true', null, 'plain', '', { a: [1] }]) echo(value);
  expect(() => withActivity('job', () => pay(7), { requestId: 'r-1' })).toThrow('funds');
  const written = [
    request(1, { outcome: 'aborted', properties: { 'a.b': 'c' }, location: 'C:/a.ts:18' }),
    request(2, { future: { of: [1] }, http: { method: 'GET', future: 1 }, level: 'trace' }),
    closing('q', 0, 3, {
      thresholdMs: 2.5,
      db: { system: 'redis', port: 1, rows: 0, values: ['7'] },
      obstacle: { kind: 'pool', text: 'Held.', requestId: 'r2' },
      breakdown: { parts: [{ name: 'a', kind: 'call', count: 1, ms: 1 }], selfMs: 2, blockedMs: 0 },
      properties: { customer: 'acme' },
    }),
    line({
      kind: 'stillRunning',
      source: 'a',
      chain: [{ name: 'a', spanId: 's', elapsedMs: 3 }],
      awaited: { asyncCallId: 1, method: 'b' },
    }),
    statsLine([1, 20, 300]),
  ].map((text) => ({ ...parseLine(text).record, v: undefined }));
  return [...records, ...written];
}

/** A record as JSON has it, without the fields that a logger `added`. */
function plain(record, added = []) {
  const { v: _version, ...fields } = JSON.parse(JSON.stringify(record));
  for (const name of added) delete fields[name];
  return { ...fields, time: Math.floor(fields.time), durationMs: fields.durationMs?.toFixed(3) };
}

/** What is read from a text, and from the lines that are kept of it if it came through a pipe. */
function readBack(text, added = []) {
  const { records, lines, skipped } = readText(text);
  const again = readText(lines.join('\n')).records;
  return { skipped, records: [...records, ...again].map((each) => plain(each, added)) };
}

const whole = (records) => ({
  skipped: {},
  records: [...records, ...records].map((each) => plain(each)),
});

test.each(
  Object.entries({
    'its defaults': {},
    'no base and no time': { base: null, timestamp: false },
    'a name and a service of its own': { name: 'api', base: { service: 'theirs' } },
    'ISO times and named levels': {
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    "Google's keys": {
      messageKey: 'message',
      timestamp: () => `,"timestamp":${Date.now()}`,
      formatters: { level: (label) => ({ severity: label.toUpperCase() }) },
    },
    'any message key': { messageKey: 'said' },
    'a nested key': { nestedKey: 'payload' },
    'a nested key and any message key': { nestedKey: 'payload', messageKey: 'said' },
  }),
)('every field comes back from pino with %s', async (_name, options) => {
  const records = await someRecords();
  let text = '';
  const logger = pino({ level: 'trace', ...options }, { write: (each) => (text += each) });
  records.forEach(pinoExporter(logger).log);
  expect(readBack(text, ['hostname', 'name', 'severity', 'timestamp', 'said'])).toEqual(
    whole(records),
  );
});

const { combine, json, timestamp, metadata, logstash, simple, colorize } = winston.format;

test.each(
  Object.entries({
    'its defaults': {},
    'a time and default fields': {
      format: combine(timestamp(), json()),
      defaultMeta: { service: 'theirs' },
    },
    'indented JSON': { format: json({ space: 2 }) },
    'the metadata format': { format: combine(metadata(), json()) },
    'the logstash format': { format: combine(timestamp(), logstash()) },
    'the simple format in colour': { format: combine(colorize(), simple()) },
    "syslog's levels": { levels: winston.config.syslog.levels, level: 'debug' },
  }),
)('every field comes back from winston with %s', async (_name, options) => {
  const records = await someRecords();
  let text = '';
  const stream = new Writable({ write: (each, _encoding, done) => done(void (text += each)) });
  const transport = new winston.transports.Stream({ stream });
  const logger = winston.createLogger({ level: 'silly', ...options, transports: [transport] });
  records.forEach(winstonExporter(logger).log);
  await new Promise((resolve) => logger.on('finish', resolve).end());
  expect(readBack(text, ['timestamp'])).toEqual(whole(records));
});

function expanded(document) {
  const root = {};
  for (const [name, value] of Object.entries(document)) {
    const path = name.split('.');
    path.slice(0, -1).reduce((inner, key) => (inner[key] ??= {}), root)[path.at(-1)] = value;
  }
  return root;
}

test('every field comes back from the ecs format, also from Elasticsearch', async () => {
  const records = await someRecords();
  const lines = records.map(ecsLine);
  expect(readBack(lines.join(''))).toEqual(whole(records));
  const hits = lines.map((text) => ({ _index: 'logs', _source: expanded(JSON.parse(text)) }));
  expect(readBack(JSON.stringify({ took: 1, hits: { total: { value: 1 }, hits } }))).toEqual(
    whole(records),
  );
});

test('lines from before the round trip give what they have', () => {
  const older = (text) => ecsLine(parseLine(text).record).replace(/,"rest":".*"/, '');
  const { records, skipped } = readText(
    older(request(1, { outcome: 'aborted', message: 'GET / | Aborted: status = 200.' })) +
      older(statsLine([1])) +
      '{"level":"warn","message":"m","kind":"message","source":"s","recordTime":"2026-03-01T12:00:00Z"}',
  );
  expect(records).toMatchObject([
    { outcome: 'aborted', durationMs: 5, http: { route: '/orders/:id' } },
    { service: '(unknown)', level: 'warn', message: 'm' },
  ]);
  expect(skipped).toEqual({ stripped: 1 });
});
