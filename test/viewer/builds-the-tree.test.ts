import fc from 'fast-check';
import { expect, test } from 'vitest';
import { buildTraces } from '../../src/logs/model/build-traces.js';
import { flatten, toRows } from '../../src/logs/model/trace-rows.js';
import { TraceSearch } from '../../src/logs/model/trace-search.js';
import { parseLine } from '../../src/logs/reading/parse-line.js';
import { START, closing, line } from './support/records.js';

const build = (lines) => buildTraces(lines.map((text) => parseLine(text).record));
const outline = ({ spans }) =>
  spans.map((span) => `${' '.repeat(span.depth)}${span.name} ${span.startMs}+${span.durationMs}`);

const root = closing('root', 0, 100, { activity: 'request' });
const load = closing('load', 10.25, 90, { parentSpanId: 'root' });
const client = closing('client', 20, 80, {
  activity: 'client',
  parentSpanId: 'load',
  http: { method: 'GET', status: 200 },
});
const downstream = (skew = 0) => {
  const there = { service: 'stock', rootStart: START + 30 + skew };
  return [
    closing('stock', 0, 40, { ...there, activity: 'request', parentSpanId: 'client' }),
    closing('query', 5, 35, { ...there, parentSpanId: 'stock' }),
  ];
};
const whole = [
  'root 0+100',
  ' load 10.25+79.75',
  '  client 20+60',
  '   stock 30+40',
  '    query 35+30',
];

test('records in any order give the same tree', () => {
  const lines = [root, load, client, ...downstream()];
  const shuffled = fc.shuffledSubarray(lines, { minLength: lines.length });
  const property = fc.property(shuffled, (order) => {
    expect(build(order).map(outline)).toEqual([whole]);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test('whichever records are missing, each of the others is shown once', () => {
  const property = fc.property(fc.subarray([root, load, client, ...downstream()]), (lines) => {
    const ids = build(lines).flatMap(({ spans }) => spans.flatMap((span) => span.spanId ?? []));
    expect(ids.sort()).toEqual(lines.map((text) => JSON.parse(text).spanId).sort());
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test.each([5000, -5000])(
  'a service whose clock is off by %i ms is put inside its caller',
  (skew) => {
    const [trace] = build([root, load, client, ...downstream(skew)]);
    expect(outline(trace)).toEqual(whole);
    expect(trace.spans[3].clockShiftMs).toBe(-skew);
  },
);

test('a service that went on after its caller gave up stays where it was', () => {
  const gaveUp = closing('client', 20, 35, {
    activity: 'client',
    parentSpanId: 'root',
    outcome: 'aborted',
  });
  expect(outline(build([root, gaveUp, ...downstream()])[0])).toContain('  stock 30+40');
});

test('what has no logged parent stands under its request, and is marked', () => {
  const [trace] = build([root, ...downstream(), closing('deep', 1, 2, { parentSpanId: 'gone' })]);
  expect(outline(trace)).toEqual(['root 0+100', ' deep 1+1', ' stock 30+40', '  query 35+30']);
  expect(trace.spans.map((span) => span.parentMissing)).toEqual([false, true, true, false]);
});

test('a message finds its own request among two to the same service', () => {
  const at = (ms) => ({
    service: 'stock',
    rootStart: START + ms,
    activity: 'request',
    parentSpanId: 'x',
  });
  const message = {
    kind: 'message',
    service: 'stock',
    source: 'db',
    traceId: 't1',
    spanId: 'gone',
  };
  const [trace] = build([
    root,
    closing('first', 0, 50, at(10)),
    closing('second', 0, 50, at(20)),
    line({ ...message, time: START + 25, offsetMs: 5 }),
  ]);
  expect(trace.spans.map((span) => span.notes.map((note) => note.atMs))).toEqual([[], [], [25]]);
});

test('of two that start at once, a message goes to the one that has no calls logged', () => {
  const [trace] = build([
    closing('detailed', 0, 50, { activity: 'request' }),
    closing('call', 1, 49, { parentSpanId: 'detailed' }),
    closing('ended', 0, 2, { activity: 'request' }),
    closing('quiet', 0, 9, { activity: 'request' }),
    line({
      kind: 'message',
      source: 'db',
      traceId: 't1',
      spanId: 'gone',
      time: START + 5,
      offsetMs: 5,
    }),
  ]);
  expect(trace.spans.find((span) => span.notes.length > 0).name).toBe('quiet');
});

test('spans that name each other as parents are still shown', () => {
  const lines = [
    closing('a', 0, 2, { parentSpanId: 'b' }),
    closing('b', 0, 1, { parentSpanId: 'a' }),
  ];
  expect(build(lines)[0].spans.map((span) => span.spanId)).toEqual(
    expect.arrayContaining(['a', 'b']),
  );
});

test('a recursion 20,000 deep does not overflow the stack', () => {
  const lines = Array.from({ length: 20_000 }, (_, n) =>
    closing(`c${n}`, 0, 1, { parentSpanId: n === 0 ? 'root' : `c${n - 1}` }),
  );
  const shown = flatten(toRows(build([root, ...lines])[0], { foldRuns: true }), () => true);
  expect(shown.at(-1).depth).toBe(20_000);
});

test('repeated calls fold into one row, but never a failed one', () => {
  const calls = Array.from({ length: 20 }, (_, n) =>
    closing(`c${n}`, n, n + 1, {
      source: 'find',
      parentSpanId: 'root',
      outcome: n === 8 ? 'failure' : 'success',
    }),
  );
  const [{ children }] = toRows(build([root, ...calls])[0], { foldRuns: true });
  expect(children.map((row) => row.spans?.length ?? row.span.outcome)).toEqual([8, 'failure', 11]);
});

test('a request over the limit keeps its root, and counts what is left out', () => {
  const search = new TraceSearch('r1');
  const { record } = parseLine(load);
  for (let n = 0; n < 50_010; n++) search.accept({ ...record, spanId: `c${n}` }, `line ${n}`);
  search.accept(parseLine(root).record, root);
  const { traces, recordsLeftOut } = search.result();
  expect([traces[0].spans[0].name, traces[0].spans.length, recordsLeftOut]).toEqual([
    'root',
    50_001,
    10,
  ]);
});
