import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_LINE_BYTES } from '../../src/logs/reading/limits.js';
import { parseTime } from '../../src/logs/reading/parse-time.js';
import { request, statsLine } from './support/records.js';
import { readText } from './support/streams.js';

const args = { text: 'café 😀 "quoted" \\ }{ ],[', list: [{ a: 1 }, 'b'] };
const own = (n, fields = {}) => request(n, { args, message: `m${n}`, ...fields }).trim();
const OURS = [0, 1, 2].map((n) => own(n));
const FOREIGN = '{"level":30,"msg":"listening"}';
const { stringify: compact, parse } = JSON;
const pretty = (value) => compact(value, null, 2);
const eachLine = (wrap) => (lines) => lines.map((text) => `${wrap(text)}\n`).join('');
const jsonLines = (wrap) => eachLine((text) => compact(wrap(text)));
const cell = (text) => `"${text.replaceAll('"', '""')}"`;
const AT = '2026-03-01T12:00:09.000Z';
const timeOf = (text) => parse(text).time ?? AT;

/** Documents, each of which is tried on one line and indented. */
const DOCUMENTS = {
  'a list of records': (lines) => lines.map((text) => parse(text)),
  'a list of lines': (lines) => lines,
  'CloudWatch filter-log-events': (lines) => ({
    events: lines.map((message) => ({ logStreamName: 's', timestamp: 1, message })),
    nextToken: 'x',
  }),
  'CloudWatch get-query-results': (lines) => ({
    results: lines.map((value) => [
      { field: '@timestamp', value: AT },
      { field: '@message', value },
    ]),
    statistics: { recordsMatched: 3 },
  }),
  'a CloudWatch Insights export': (lines) =>
    lines.map((text) => ({ '@timestamp': AT, '@message': parse(text) })),
  'Google Cloud Logging, which moves the time': (lines) =>
    lines.map((text) => ({
      jsonPayload: { ...parse(text), time: undefined },
      resource: { labels: {} },
      timestamp: timeOf(text),
    })),
  "Loki's API": (lines) => ({
    status: 'success',
    data: { result: [{ stream: { app: 'a' }, values: lines.map((text) => ['17', text]) }] },
  }),
  'Elasticsearch hits': (lines) => ({
    hits: {
      total: { value: 3 },
      hits: lines.map((text) => ({ _source: { message: text }, fields: { message: [text] } })),
    },
  }),
  'Datadog, which moves the message and service': (lines) => ({
    data: lines.map((text) => {
      const { message, service, ...attributes } = parse(text);
      return { type: 'log', attributes: { message, service, status: 'info', attributes } };
    }),
    meta: { page: { after: 'x' } },
  }),
  'Azure Monitor': (lines) => ({
    tables: [{ name: 'PrimaryResult', rows: lines.map((text) => [AT, text, 'stdout']) }],
  }),
};

const FORMS = {
  ...Object.fromEntries(
    Object.entries(DOCUMENTS).flatMap(([name, make]) => [
      [`${name}, on one line`, (lines) => compact(make(lines))],
      [`${name}, indented`, (lines) => `${pretty(make(lines))}\n`.replaceAll('\n', '\r\n')],
    ]),
  ),
  'a list with an item on each line': (lines) => `\uFEFF[\n${lines.join(',\n')}\n]\n`,
  jq: eachLine((text) => pretty(parse(text))),
  'jq without --raw-output': jsonLines((text) => text),
  'objects with nothing between them': (lines) => lines.join(''),
  'CloudWatch events': jsonLines((text) => ({ timestamp: 1, message: `${text}\n` })),
  'a Lambda prefix': jsonLines((text) => ({ message: `${AT}\tid\tINFO\t${text}\n` })),
  logcli: eachLine((text) => `${AT} {app="shop", x="{"} ${text}`),
  'logcli as JSON lines': jsonLines((line) => ({ labels: { app: 'a' }, line, timestamp: AT })),
  'Fluent Bit': jsonLines((log) => ({ date: 1.5, log })),
  "Fluent Bit with Docker's keys": jsonLines((log) => ({ log, stream: 'stdout', time: AT })),
  "Fluentd with Docker's source over ours": jsonLines((log) => ({
    container_id: 'c',
    ...parse(log),
    source: 'stdout',
    log,
  })),
  "Fluentd's file, which moves the time": eachLine(
    (text) => `${timeOf(text)}\tapp\t${compact({ ...parse(text), time: undefined })}`,
  ),
  'Vector around Docker': jsonLines((text) => ({ message: compact({ log: `${text}\n` }) })),
  Splunk: jsonLines((_raw) => ({ preview: false, result: { ...parse(_raw), source: 'f', _raw } })),
  journald: jsonLines((MESSAGE) => ({ __CURSOR: 's=1', MESSAGE })),
  'journald, as bytes': jsonLines((text) => ({ __CURSOR: '', MESSAGE: [...Buffer.from(text)] })),
  logfmt: eachLine((text) => `ts=${AT} tag="a" line=${compact(text)} n=1`),
  'CSV rows': eachLine((text) => `${AT},${cell(text)},${cell('{"pod":"a"}')}`),
};
const forms = Object.entries(FORMS);

test.each(forms)('%s gives the records, and counts the other entry', (name, write) => {
  const text = write([OURS[0], FOREIGN, OURS[1], OURS[2]]);
  const { records, lines, skipped } = readText(text);
  expect(records).toMatchObject(readText(OURS.join('\n')).records);
  expect(skipped).toEqual({ foreign: 1 });
  expect(readText(lines.join('\n')).records).toEqual(records);
  if (!name.endsWith('as bytes')) {
    expect(readText(text, { needles: ['req-1'], sizes: [200] }).ids).toContain('req-1');
  }
});

const many = Array.from({ length: 450 }, (_, n) =>
  n % 100 === 50 ? FOREIGN : own(n, { location: 'x'.repeat(2500) }),
);

test.each(Object.entries(DOCUMENTS))('%s reads the same beyond the limit of a line', (_, make) => {
  const text = compact(make(many));
  expect(text.length).toBeGreaterThan(MAX_LINE_BYTES);
  const { ids, skipped } = readText(`${text}\n${request(450)}`);
  expect(ids).toEqual([...many.flatMap((each) => parse(each).requestId ?? []), 'req-450']);
  expect(skipped).toEqual({ foreign: 4 });
});

const cutDocuments = Object.entries(DOCUMENTS).flatMap(([name, make]) =>
  [compact, pretty].map((write) => {
    const text = write(make(OURS));
    return [name, write === compact ? 'one line' : 'many', text.slice(0, text.indexOf('req-2'))];
  }),
);

test.each(cutDocuments)('%s on %s gives its whole entries if it is cut', (_name, _lines, text) => {
  const { records, skipped } = readText(text);
  expect(records).toMatchObject(readText(OURS.slice(0, 2).join('\n')).records);
  expect(skipped).toEqual({ damaged: 1 });
  expect(readText(`${text}\n${request(8)}`).ids).toEqual(['req-0', 'req-1', 'req-8']);
});

test('an entry that has a list beside its record may be written in any two halves', () => {
  const text = `${compact({ tags: ['a'], message: OURS[0], copies: [OURS[0]], more: [1] })}\n`;
  for (let at = 1; at < text.length; at += 7) {
    const { ids, skipped } = readText(text, { sizes: [at, 9999], pauses: true });
    expect([ids, skipped]).toEqual([['req-0'], {}]);
  }
});

test.each([[65_536], [1], [7]])('lines may end in CR alone, in chunks of %i', (size) => {
  const rows = [OURS[0], FOREIGN, OURS[1]].map((text) => `${AT},${cell(text)}\r`).join('');
  const read = (text) => readText(text, { sizes: [size] });
  const ids = ['req-0', 'req-1'];
  expect(read(`@timestamp,@message\r${rows}`)).toMatchObject({
    ids,
    skipped: { heading: 1, foreign: 1 },
  });
  expect(read(rows)).toMatchObject({ ids, skipped: { foreign: 1 } });
  expect(read(`10%\r50%\rdone\n${OURS[0]}\n`).skipped).toEqual({ foreign: 1 });
});

const cloudWatch = (message) => compact({ timestamp: 1, message });
const nested = (depth, inner) => '{"a":'.repeat(depth) + inner + '}'.repeat(depth);
const huge = 'x'.repeat(MAX_LINE_BYTES);

test.each([
  ['text in an envelope', cloudWatch('12:00:01.123 INFO  GET / | Succeeded.'), 0, { text: 1 }],
  ['a message alone', cloudWatch('GET / | Succeeded: status = 200.'), 0, { stripped: 1 }],
  ['a record cut in its envelope', cloudWatch(OURS[0].slice(0, -30)), 0, { damaged: 1 }],
  ['a newer record in an envelope', cloudWatch(own(0, { v: 2 })), 0, { newer: 1 }],
  ['a record with no time', compact({ ...parse(OURS[0]), time: undefined }), 0, { stripped: 1 }],
  ['a long journal entry', '{"__CURSOR":"s","MESSAGE":null}', 0, { withheld: 1 }],
  ['several lines in one entry', cloudWatch(`${OURS[0]}\nhi\n${OURS[1]}`), 2, { foreign: 1 }],
  ['envelopes too deep', nested(40, OURS[0]), 0, { deep: 1 }],
  ['a record too deep', own(0, { args: parse(nested(70, '1')) }), 0, { deep: 1 }],
  ['brackets without end', '['.repeat(100_000), 0, { foreign: 1 }],
  ['an item over the limit', `[${OURS[0]},${cloudWatch(huge)},${OURS[1]}]`, 2, { overlong: 1 }],
  ['a damaged item', `[\n${OURS[0].replace(':', ';')},\n${OURS[1]}]`, 1, { damaged: 1 }],
  ['a list that is cut', `[${OURS.join(',').slice(0, -9)}`, 2, { damaged: 1 }],
  ['a list that is cut between items', `[\n${OURS[0]},`, 1, { damaged: 1 }],
  ['a record cut after a comma', '{"v":1,"time":"2026",', 0, { damaged: 1 }],
  ['a record cut before a value', '{"v":1,"args":', 0, { damaged: 1 }],
  ['what console.log prints', "{\n  a: 'it\"s',\n}\n[\n  'b'\n]", 0, { foreign: 6 }],
  ["Docker's first piece alone", '{"log":"{\\"v\\":1,","stream":"stderr"}', 0, { damaged: 1 }],
  ['a CSV export', `@timestamp,@message\n${AT},${cell(`${OURS[0]}\n`)}`, 1, { heading: 1 }],
  ['a loose row of column names', '"Time [UTC]"; LogMessage;', 0, { heading: 1 }],
  ['numbers made text', OURS[0].replace(/":([\d.]+)/g, '":"$1"'), 0, { damaged: 1 }],
  [
    'a make-up of another shape',
    statsLine([1]).replace('"count"', '"makeUp":[7],$&'),
    0,
    { damaged: 1 },
  ],
  ['a CSV of messages', `Date,Content\n${AT},a | Starting.`, 0, { heading: 1, stripped: 1 }],
])('%s is counted by its cause, and the next line is read', (_name, text, count, expected) => {
  const { ids, skipped } = readText(`${text}\n${request(8)}${request(9)}`);
  expect(skipped).toEqual(expected);
  expect(ids.slice(count)).toEqual(['req-8', 'req-9']);
});

const sizes = fc.array(fc.integer({ min: 1, max: 700 }), { minLength: 1 });

test('forms may follow each other, wherever the chunks end and the writer pauses', () => {
  const some = fc.array(fc.constantFrom(...Object.keys(FORMS)), { minLength: 1, maxLength: 3 });
  const property = fc.property(some, sizes, fc.boolean(), (names, steps, pauses) => {
    const text = names.map((name, n) => FORMS[name]([own(n), FOREIGN, own(n + 5)])).join('\n');
    const { ids, skipped } = readText(text, { sizes: steps, pauses });
    expect(ids).toEqual(names.flatMap((_, n) => [`req-${n}`, `req-${n + 5}`]));
    expect(skipped).toEqual({ foreign: names.length });
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('a form that is cut anywhere is counted, and hides no record after it', () => {
  const lineForms = Object.keys(FORMS).filter((name) => !/logcli$|logfmt|CSV|file/.test(name));
  const property = fc.property(fc.constantFrom(...lineForms), fc.nat(), sizes, (name, n, steps) => {
    const whole = FORMS[name]([OURS[0]]).trim();
    const text = `${whole.slice(0, 1 + (n % (whole.length - 1)))}\n${request(8)}${request(9)}`;
    const { ids, skipped } = readText(text, { sizes: steps });
    expect(ids.slice(-2)).toEqual(['req-8', 'req-9']);
    expect(ids.length === 3 || Object.keys(skipped).length > 0).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('no run of brackets, quotes and line breaks throws, hangs, or hides the records after it', () => {
  const scrap = fc.constantFrom(...'{}[]",:\\\n\r 1', '"kind"', '{"', '{""', '{\\"', '\uFEFF');
  const property = fc.property(fc.array(scrap, { maxLength: 40 }), sizes, (scraps, steps) => {
    const text = `  ${scraps.join('')}\n${request(8)}${request(9)}`;
    expect(readText(text, { sizes: steps }).ids).toEqual(['req-8', 'req-9']);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('times are read as Date.parse reads them', () => {
  const property = fc.property(fc.date({ noInvalidDate: true }), fc.nat(1e5), (date, n) => {
    for (const time of [date, new Date(1.8e12 + n)]) {
      expect(parseTime(time.toISOString())).toBe(time.getTime());
    }
  });
  fc.assert(property, { seed: 1 });
});
