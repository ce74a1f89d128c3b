import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { buildTraces } from '../../src/logs/model/build-traces.js';
import { Overview } from '../../src/logs/model/overview.js';
import { toRows } from '../../src/logs/model/trace-rows.js';
import { MAX_LINE_BYTES } from '../../src/logs/reading/limits.js';
import { Logs } from '../../src/logs/reading/logs.js';
import { parseLine } from '../../src/logs/reading/parse-line.js';
import { LogCounts, RecordStream } from '../../src/logs/reading/record-stream.js';
import { sumSkipped } from '../../src/logs/tally.js';
import { project } from '../support/project.js';
import { line, request, requests, statsLine } from './support/records.js';

const SOURCE = 'GET /café/😀';
const clean = requests(0, 3, { source: SOURCE });
const eachLine = (change) => clean.replace(/^.+$/gm, change);
const utf16 = (text) => Buffer.from(text, 'utf16le');
const dockerJson = (log) =>
  `${JSON.stringify({ log, stream: 'stdout', time: '2026-03-01T12:00:00Z' })}\n`;
const cri = (flag, text) => `2026-03-01T12:00:00.123456789Z stdout ${flag} ${text}`;

async function read(files, inputs = Object.keys(files)) {
  const app = project(files);
  const records = [];
  const sink = { accept: (record) => records.push(record) };
  const logs = await Logs.open(inputs.map(app.path), sink, { searchable: false });
  await logs.read();
  const tally = logs.tally();
  const skipped = Object.entries(sumSkipped(tally.map((log) => log.skipped)));
  return {
    logs,
    records,
    ids: records.map((record) => record.requestId).sort(),
    skipped: Object.fromEntries(skipped.filter(([, count]) => count > 0)),
    problems: tally.flatMap((log) => log.problems),
  };
}

test.each(
  Object.entries({
    CRLF: clean.replaceAll('\n', '\r\n'),
    'a byte-order mark': `\uFEFF${clean}`,
    'UTF-16 from PowerShell': utf16(`\uFEFF${clean.replaceAll('\n', '\r\n')}`),
    'UTF-16 without a mark': utf16(clean),
    'big-endian UTF-16': utf16(`\uFEFF${clean}`).swap16(),
    gzip: gzipSync(clean),
    'gzipped UTF-16': gzipSync(utf16(`\uFEFF${clean}`)),
    'no last line break': clean.trimEnd(),
    'blank lines': clean.replaceAll('\n', '\n\n  \n'),
    'a docker compose prefix in colour': eachLine((text) => `\x1b[36morders-1  |\x1b[0m ${text}`),
    'a kubectl prefix': eachLine((text) => `[pod/orders-7d/app] 2026-03-01T12:00:00.1Z ${text}`),
    'a prefix with braces': eachLine((text) => `{app="orders"} ${text}`),
    "Docker's json-file, in pieces": eachLine(
      (text) => dockerJson(text.slice(0, 30)) + dockerJson(`${text.slice(30)}\n`),
    ),
    "a Kubernetes node's file, in pieces": eachLine(
      (text) => `${cri('P', text.slice(0, 30))}\n${cri('F', text.slice(30))}`,
    ),
    'fields in another order, null and unknown ones': eachLine((text) => {
      const fields = Object.entries({ ...JSON.parse(text), error: null, future: [1] });
      return JSON.stringify(Object.fromEntries(fields.reverse()));
    }),
  }),
)('%s reads as the clean file does', async (_name, content) => {
  const { records, skipped } = await read({ 'app.log': content });
  expect(records.map((record) => [record.requestId, record.source])).toEqual(
    [0, 1, 2].map((n) => [`req-${n}`, SOURCE]),
  );
  expect(skipped).toEqual({});
});

test('every line that is no record is counted, by its reason', async () => {
  const { ids, skipped } = await read({
    'app.log': [
      '> node app.js\n',
      '{"level":30,"time":1,"msg":"from pino","v":1}\n',
      request(1),
      '12:00:01.123 INFO  req-9 GET /orders/:id | Succeeded: status = 200.\n',
      request(2).replace('"v":1', '"v":2'),
      request(3).replace('"durationMs":5', '"durationMs":"long"'),
      request(4, { message: 'x'.repeat(MAX_LINE_BYTES) }),
      request(5).slice(0, 80) + request(6),
      request(7, { message: 'x'.repeat(MAX_LINE_BYTES - 1000) }),
      request(8).slice(0, -20),
    ].join(''),
  });
  expect(ids).toEqual(['req-1', 'req-6', 'req-7']);
  expect(skipped).toEqual({ foreign: 2, text: 1, newer: 1, overlong: 1, damaged: 3 });
});

const rotated = {
  'logs/orders.jsonl': request(1),
  'logs/orders.1.jsonl': request(2),
  'logs/orders.2.jsonl.gz': gzipSync(request(3)),
  'logs/orders.jsonl.1': request(4),
  'logs/orders.jsonl-20260301.gz': gzipSync(request(5)),
  'logs/orders-archive.jsonl': request(6),
  'logs/notes.txt': request(7),
  'logs/old/orders.jsonl': request(8),
};

test.each([
  [['logs/orders.jsonl'], [1, 2, 3, 4, 5]],
  [['logs/orders.1.jsonl'], [2]],
  [['logs'], [1, 2, 3, 4, 5, 6]],
  [['logs/*-archive.jsonl'], [6]],
  [['logs/**/orders.jsonl'], [1, 2, 3, 4, 5, 8]],
  [
    ['logs', 'logs/orders.jsonl', 'logs/./orders.1.jsonl'],
    [1, 2, 3, 4, 5, 6],
  ],
])('%j stands for its files, each once', async (inputs, expected) => {
  expect((await read(rotated, inputs)).ids).toEqual(expected.map((n) => `req-${n}`));
});

test('a folder without logs stands for its exports, and one with logs does not', async () => {
  const exports = { 'a/app.json': request(1), 'a/package.json': '{}', 'a/b.csv': request(2) };
  expect(await read(exports, ['a'])).toMatchObject({ ids: ['req-1', 'req-2'] });
  expect((await read(exports, ['a'])).skipped).toEqual({});
  expect((await read({ ...exports, 'a/app.log': request(3) }, ['a'])).ids).toEqual(['req-3']);
});

test('a rotated file that is also there compressed counts once', async () => {
  const content = `banner\n${clean}`;
  const { ids, skipped } = await read({ 'a.log.1': content, 'a.log.1.gz': gzipSync(content) });
  expect(ids).toHaveLength(3);
  expect(skipped).toEqual({ foreign: 1 });
});

test('a cut gzip file gives what it has, and says that it is cut', async () => {
  const { ids, problems } = await read({
    'a.log.gz': gzipSync(requests(0, 2000)).subarray(0, -3000),
  });
  expect(ids.length).toBeGreaterThan(1500);
  expect(problems).toEqual([expect.stringMatching(/a\.log\.gz: the gzip data is cut/)]);
});

test('a search finds a record that Docker cut into pieces, wherever the pieces fall', async () => {
  const long = request(1, { args: { text: 'x'.repeat(300_000) } });
  const { logs } = await read({
    'c.log': long
      .match(/.{1,16384}\n?/g)
      .map(dockerJson)
      .join(''),
  });
  const found = [];
  await logs.search({ needles: ['req-1'], accept: (record) => found.push(record.requestId) });
  expect(found).toEqual(['req-1']);
});

test('where the chunks end makes no difference', () => {
  const encodings = [Buffer.from(`\uFEFF${clean}`), utf16(`\uFEFF${clean}`), utf16(clean).swap16()];
  const sizes = fc.array(fc.integer({ min: 1, max: 500 }), { minLength: 1 });
  const property = fc.property(
    fc.constantFrom(...encodings),
    sizes,
    fc.boolean(),
    (bytes, steps, pauses) => {
      const sources = [];
      const counts = new LogCounts();
      const stream = new RecordStream(counts, { accept: (record) => sources.push(record.source) });
      for (let at = 0, turn = 0; at < bytes.length; turn++) {
        stream.push(bytes.subarray(at, (at += steps[turn % steps.length])));
        if (pauses) stream.settle();
      }
      expect(sources).toEqual([SOURCE, SOURCE, SOURCE]);
      expect(counts.skipped).toEqual(sumSkipped([]));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('no line makes the reader, the figures or the tree throw', () => {
  const chain = [{ name: 'a', spanId: 's1', elapsedMs: 3 }];
  const samples = [
    request(1),
    statsLine([1, 2]),
    line({ kind: 'stillRunning', source: 'a', spanId: 's2', chain }),
  ];
  const fields = [...new Set(samples.flatMap((text) => Object.keys(JSON.parse(text))))];
  const odd = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constantFrom(-9e14, 9e14, 's1', '+275760-09-13'),
  );
  const changed = fc
    .tuple(fc.constantFrom(...samples), fc.constantFrom(...fields, 'parentSpanId', 'error'), odd)
    .map(([text, field, value]) => JSON.stringify({ ...JSON.parse(text), [field]: value }));
  const property = fc.property(fc.array(fc.oneof(changed, changed, fc.string())), (lines) => {
    const parsed = lines.map(parseLine);
    expect(parsed.every(({ record, skipped }) => record || skipped)).toBe(true);
    const records = parsed.flatMap(({ record }) => record ?? []);
    const overview = new Overview();
    for (const record of records) overview.accept(record);
    expect(overview.report().chart?.requests.length ?? 0).toBeLessThan(200);
    for (const trace of buildTraces(records)) toRows(trace, { foldRuns: true });
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
