import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ErrorGroups } from '../../src/logs/errors/error-groups.js';
import { messagePattern } from '../../src/logs/errors/error-pattern.js';
import { headingOf } from '../../src/logs/errors/error-text.js';
import { START, backwards, closing, fed, line, request } from './support/records.js';

const groupsOf = (log, scope) => fed(new ErrorGroups(scope), log).result().groups;
const summary = (log, scope) =>
  groupsOf(log, scope)
    .map((each) => `${each.count - each.handled}+${each.handled} ${each.call} ${headingOf(each)}`)
    .sort();
const failed = (type, message) => ({
  kind: 'failure',
  outcome: 'failure',
  error: type && { type, message },
});
const under = (parentSpanId, depth) => ({ parentSpanId, depth });
const root = (fields) =>
  closing('root', 0, 50, { activity: 'request', source: 'POST /checkout', ...fields });
const client = (spanId, from, to, status) =>
  closing(spanId, from, to, {
    ...under('reserve', 2),
    activity: 'client',
    source: 'POST stock',
    http: { method: 'POST', status },
    ...(status >= 400 && failed()),
  });

function soldOut(calledBy) {
  const there = {
    service: 'stock',
    rootStart: START + calledBy.length,
    ...failed('RangeError', 'only 0 left'),
  };
  return (
    closing(`take-${calledBy}`, 0, 1, { ...there, source: 'take', ...under(`in-${calledBy}`, 1) }) +
    closing(`in-${calledBy}`, 0, 2, {
      ...there,
      activity: 'request',
      source: 'POST /take',
      parentSpanId: calledBy,
    })
  );
}
const REFUSED = failed('Error', 'stock answered 500');
const reserveFails = closing('reserve', 0, 40, { ...under('root', 1), ...REFUSED }) + root(REFUSED);

test.each([
  ['order 1013 has no lines', 'order … has no lines'],
  ["can't find 'Ann Lee' or \"Bo\"", "can't find … or …"],
  ['connect ECONNREFUSED 10.0.0.5:5432', 'connect ECONNREFUSED …'],
  ['no cart 3d37ccfb-a661-4b50-b56d-37e1a6215fb6 for ann@example.com', 'no cart … for …'],
  ['Key (email)=(ann) already exists', 'Key (email)=… already exists'],
  ['GET https://example.com/a?b=c took 1.5 s', 'GET … took … s'],
  [
    "Cannot read properties of undefined (reading 'id')",
    "Cannot read properties of undefined (reading 'id')",
  ],
  ['relation "orders" does not exist', 'relation "orders" does not exist'],
  ['no stock for 7, 8, 9\nsecond line', 'no stock for …'],
])('%j is grouped as %j', (message, pattern) => {
  expect(messagePattern(message)).toBe(pattern);
});

test('messages that differ in a number, an id or a quoted text have one pattern', () => {
  const values = fc.tuple(
    fc.nat(),
    fc.uuid({ version: 4 }),
    fc.string().map((text) => text.replaceAll('"', '')),
  );
  const property = fc.property(values, ([count, id, name]) => {
    expect(messagePattern(`${count} of ${id} for "${name}" failed`)).toBe('… of … for … failed');
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('a failure that crosses services counts once, where it began, in any order of records', () => {
  const log = [client('a', 1, 9, 500), reserveFails, soldOut('a')];
  for (const records of [log, backwards(log)]) {
    expect(groupsOf(records)).toMatchObject([
      { service: 'stock', call: 'take', count: 1, handled: 0 },
    ]);
  }
  expect(
    groupsOf(log, { service: 'orders' })[0]
      .routes.map(({ route }) => route)
      .sort(),
  ).toEqual(['POST /checkout', 'POST /take']);
  expect(summary(log.slice(0, 2))).toEqual(['1+0 reserve Error: stock answered …']);
});

test('tries that all fail are one failure', () => {
  const log = [
    client('a', 1, 9, 500),
    client('again', 10, 19, 500),
    reserveFails,
    soldOut('a'),
    soldOut('again'),
  ];
  expect(summary(log)).toEqual(['1+0 take RangeError: only … left']);
});

test('an error is not blamed on a remote failure that the caller had got over', () => {
  const log = [client('a', 1, 9, 500), client('again', 10, 19, 201), reserveFails, soldOut('a')];
  expect(summary(log)).toEqual([
    '1+0 reserve Error: stock answered …',
    '1+0 take RangeError: only … left',
  ]);
});

test('an error that failed no request, and a failure with no error, are told as such', () => {
  const error = { type: 'Error', message: 'cache is down' };
  const log = [
    closing('get', 0, 1, { ...under('root', 1), ...failed(), error }),
    client('a', 2, 3, 404),
    line({
      kind: 'message',
      level: 'warn',
      source: 'app',
      traceId: 't1',
      spanId: 'root',
      offsetMs: 0,
      error,
    }),
    root({}),
    request(1, { ...failed(), http: { method: 'GET', status: 503 } }),
    line({
      kind: 'message',
      level: 'error',
      source: 'cron',
      error: { type: 'Error', message: 'disk full' },
    }),
  ];
  expect(summary(log)).toEqual([
    '0+1 get Error: cache is down',
    '0+1 undefined Error: disk full',
    '1+0 undefined HTTP 503, with no error logged',
  ]);
});

test("a driver's error that reaches the request inside an ORM's is one failure", () => {
  const message = 'column "total" does not exist';
  const log = [
    closing('select', 1, 2, {
      ...under('handler', 2),
      ...failed('error', message),
      activity: 'query',
    }),
    closing('handler', 0, 3, under('root', 1)),
    root(failed('SequelizeDatabaseError', message)),
  ];
  expect(summary(log)).toEqual([
    expect.stringMatching(/^1\+0 select SequelizeDatabaseError: column/),
  ]);
});

test('a handled error is not the origin of one that only shares its few words', () => {
  const after = (message, stack) => [
    closing('cacheGet', 1, 2, { ...under('root', 1), ...failed('Error', 'not found') }),
    root({ ...failed(), error: { type: 'RangeError', message, stack } }),
  ];
  expect(summary(after('Price list not found'))).toEqual([
    '0+1 cacheGet Error: not found',
    '1+0 undefined RangeError: Price list not found',
  ]);
  expect(summary(after('not found'))).toEqual(['1+0 cacheGet RangeError: not found']);
  expect(summary(after('no price', 'RangeError: no price\nCaused by: Error: not found'))).toEqual([
    '1+0 cacheGet RangeError: no price',
  ]);
});

test('a period keeps its own errors, and groups beyond the limit are counted together', () => {
  const word = (n) => n.toString(10).replace(/\d/g, (digit) => 'abcdefghij'[digit]);
  const log = Array.from({ length: 1007 }, (_, n) => request(n, failed('Error', word(n))));
  expect(groupsOf(log)[0]).toMatchObject({ type: '(other)', count: 7 });
  expect(groupsOf(log, { from: START + 10, to: START + 30 })).toMatchObject([
    { message: 'b', first: START + 15, example: { requestId: 'req-1' } },
    { message: 'c' },
  ]);
});

test('a group counts once in a trace, however many of its calls and requests have it', () => {
  const missing = (n, fields) =>
    closing(`find${n}`, n, n + 1, {
      source: 'find',
      ...under('root', 1),
      ...failed('Error', `item ${n} is missing`),
      ...fields,
    });
  expect(summary(missing(1) + missing(2) + root(failed('Error', 'item 2 is missing')))).toEqual([
    '1+0 find Error: item … is missing',
  ]);
  const called = (n) => missing(n, { pid: n }) + root({ pid: n, parentSpanId: `caller${n}` });
  expect(summary(called(1) + called(2))).toEqual(['0+1 find Error: item … is missing']);
});
