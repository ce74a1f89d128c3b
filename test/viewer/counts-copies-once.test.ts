import { utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loggerFields } from '../../src/exporters/logger-fields.js';
import { ecsLine } from '../../src/format/ecs-line.js';
import { Copies } from '../../src/logs/reading/copies.js';
import { Logs } from '../../src/logs/reading/logs.js';
import { parseLine } from '../../src/logs/reading/parse-line.js';
import { MAX_REMEMBERED, describeSkipped } from '../../src/logs/tally.js';
import { project } from '../support/project.js';
import { line, request, statsLine } from './support/records.js';

const RETRYING = line({ kind: 'message', source: 'queue', message: 'Retrying.' });
const OWN = [request(1), request(2), RETRYING, RETRYING, statsLine([1, 2, 3])];
const recordOf = (text) => ({ ...parseLine(text).record, v: undefined });
const logged = (text, fields = {}) => {
  const record = recordOf(text);
  return `${JSON.stringify({ level: 30, ...loggerFields(record), ...fields, msg: record.message })}\n`;
};
const FORMS = {
  'the console': (text) => `app-1  | ${text}`,
  'a logger': (text) => logged(text),
  'a logger, without the service': (text) => logged(text, { recordService: undefined }),
  'the ecs format': (text) => ecsLine(recordOf(text)),
};

/** The files are as old as their order says. */
async function read(files) {
  const app = project(files);
  const paths = Object.keys(files).map((name) => app.path(name));
  paths.forEach((path, age) => utimesSync(path, age + 1, age + 1));
  const [records, again] = [[], []];
  const sink = { accept: (record) => records.push(record) };
  const logs = await Logs.open(paths, sink, { searchable: true });
  await logs.read();
  await logs.search({ accept: (record) => again.push(record) });
  expect(again).toEqual(records);
  return { records, said: describeSkipped(logs.tally()) };
}

test.each(Object.entries(FORMS))('an older copy from %s changes no answer', async (_, write) => {
  const { records, said } = await read({
    'copy.log': OWN.map(write).join(''),
    'app.jsonl': OWN.join(''),
  });
  expect(records).toEqual(OWN.map((text) => parseLine(text).record));
  expect(said).toBe('5 lines skipped: already read in another log or form');
});

test('two forms in one stream count once, and what only one of them has is kept', async () => {
  const both = OWN.map((text) => text + logged(text)).join('');
  const { records } = await read({ 'out.log': both + logged(request(3)) });
  expect(records).toHaveLength(OWN.length + 1);
});

test('replicas that say the same in the same millisecond are no copies', async () => {
  const replica = (n) => request(n) + RETRYING + statsLine([1]) + statsLine([1, n]);
  const { records, said } = await read({ 'a.jsonl': replica(2), 'b.jsonl': replica(3) });
  expect([records.length, said]).toEqual([8, undefined]);
});

test('beyond the limit, the first and the latest records are still known, and that is said', () => {
  const copies = new Copies(30);
  const [file, copy] = [copies.ofLog(), copies.ofLog()];
  const all = Array.from({ length: 100 }, (_, n) => recordOf(request(n)));
  expect(all.filter((record) => file(record))).toEqual([]);
  expect([0, 99, 50].map((n) => copy(all[n]))).toEqual([true, true, false]);
  expect(describeSkipped([{ records: MAX_REMEMBERED + 1, skipped: { copy: 2 } }])).toContain(
    'may count twice',
  );
});
