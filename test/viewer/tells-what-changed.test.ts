import { expect, test } from 'vitest';
import { caveatsOn, verdictOn } from '../../src/logs/changes/change-text.js';
import { compare } from '../../src/logs/changes/compare.js';
import { Side } from '../../src/logs/changes/side.js';
import { Split } from '../../src/logs/changes/split.js';
import { START, closing, fed, request, requests, seeded, statsLine } from './support/records.js';

const diff = (before, after) => compare(fed(new Side(), before), fed(new Side(), after));
const routeOf = (before, after) => diff(before, after).routes[0];
const many = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const part = (name, count, ms = count, fields = {}) => ({
  kind: 'call',
  name,
  count,
  ms,
  selfMs: ms,
  ...fields,
});

/** `count` requests of `ms` each, whose parts are given for one request. */
function interval(count, ms, parts = [], fields = {}) {
  const makeUp = parts.map((each) => ({
    ...each,
    count: each.count * count,
    ms: each.ms * count,
    selfMs: each.selfMs * count,
  }));
  return statsLine(
    many(count, (n) => ms * (1 + (n % 5) / 50)),
    { more: { makeUp }, ...fields },
  );
}

test('a new N+1 is a regression even where it takes no time', () => {
  expect(
    routeOf(
      interval(8, 5, [part('findLine', 1, 0.01)]),
      interval(8, 5, [part('findLine', 12, 0.1)]),
    ),
  ).toMatchObject({
    isRegression: true,
    changes: ['moreCalls'],
    parts: [{ name: 'findLine', before: { count: 1 }, after: { count: 12 }, more: 'certain' }],
  });
});

test('a slowdown is explained by the call that has the time, and not by its callers', () => {
  const parts = (ms) => [
    part('load', 1, ms + 1, { selfMs: 1 }),
    part('SELECT orders', 1, ms, { kind: 'query' }),
  ];
  const route = routeOf(interval(50, 17, parts(10)), interval(50, 154, parts(147)));
  expect(route).toMatchObject({
    isRegression: true,
    changes: ['slower'],
    parts: [{ name: 'SELECT orders' }],
  });
  expect(routeOf(interval(50, 17, parts(10)), interval(50, 60, parts(10)))).toMatchObject({
    isRegression: false,
    changes: ['slower'],
    parts: [],
    outsideMs: { before: expect.closeTo(7, -1), after: expect.closeTo(51, -1) },
  });
});

const query = (statement, count) =>
  part('SELECT lines', count, count, { kind: 'query', statement });
test.each([
  ['a call that may rest', [part('round', 1, 1, { estimated: true })], [part('round', 40)]],
  ['a renamed function', [part('findLine', 12)], [part('getLine', 12)]],
  [
    'a moved function',
    [part('f', 12, 12, { location: 'a.js:1' })],
    [part('f', 12, 12, { location: 'b.js:9' })],
  ],
  ['a reworded statement', [query('select a', 12)], [query('select a, b', 12)]],
  [
    'another port',
    [part('GET 127.0.0.1:4001', 9, 9, { kind: 'client' })],
    [part('GET 127.0.0.1:4002', 9, 9, { kind: 'client' })],
  ],
  ['a call that was among the rest', [part('(other)', 12)], [part('findLine', 12)]],
  ['a new function that costs nothing', [], [part('trim', 30, 0.01)]],
  ['waits for a pool', [], [part('waiting for a connection', 5, 15, { kind: 'task' })]],
])('%s is no regression', (_, before, after) => {
  expect(routeOf(interval(200, 20, before), interval(200, 20, after)).isRegression).toBe(false);
});

test('a new N+1 is found on a route with more parts than its statistics list', () => {
  const full = (each, ...first) =>
    interval(20, 20, [
      ...first,
      ...many(64 - first.length, (n) => part(`f${n}`, each, 0.01)),
      part('(other)', 300, 1, { estimated: true }),
    ]);
  const fails = (each, added) => routeOf(full(each), full(each, added)).isRegression;
  expect([fails(1, query('select a', 12)), fails(1, part('find', 12))]).toEqual([true, true]);
  // Where the list is full of repeated calls, another of them may have been among the rest.
  expect([fails(20, query('select a', 12)), fails(20, part('find', 12))]).toEqual([true, false]);
});

test('of two functions with one name, the one that changed is named', () => {
  const lists = (count) => [
    part('list', 3, 3, { location: 'users.js:1' }),
    part('list', count, count, { location: `orders.js:${count}` }),
  ];
  expect(routeOf(interval(20, 20, lists(1)), interval(20, 20, lists(9))).parts).toMatchObject([
    { location: 'orders.js:9' },
  ]);
});

test('fewer refused requests are not taken for more calls', () => {
  const answered = (count, status, parts) =>
    interval(count, 5, parts, { http: { method: 'GET', status } });
  const log = (refused) =>
    answered(refused, 401, []) + answered(100 - refused, 200, [query('select a', 6)]);
  expect(routeOf(log(90), log(5)).isRegression).toBe(false);
});

test('too little data is said, and fails nothing', () => {
  const comparison = diff(
    interval(1, 5, [part('findLine', 1)]),
    interval(1, 500, [part('findLine', 12)]),
  );
  expect(comparison.routes).toMatchObject([
    { isRegression: false, hasTooLittleData: true, parts: [{ more: 'unsure' }] },
  ]);
  expect(verdictOn(comparison)).toContain('too little data');
});

test('two runs of the same code do not fail, with varying data and a machine up to ten times slower', () => {
  const random = seeded(1);
  const run = (count, load) =>
    ['GET /a', 'GET /b', 'GET /c'].map((source, route) => {
      const lines = many(count, () => Math.ceil(-Math.log(random()) * 4));
      const durations = lines.map(
        (each) => (1 + each * route * 10) * load * (random() < 0.1 ? 8 : 1),
      );
      const total = lines.reduce((sum, each) => sum + each);
      const errors = lines.filter(() => random() < 0.03).length;
      return statsLine(durations, { source, errors, more: { makeUp: [part('findLine', total)] } });
    });
  const failing = many(300, (n) => [2, 5, 20, 100][n % 4])
    .map((count) => diff(run(count, 1), run(count, 1 + random() * 9)))
    .filter(({ routes }) => routes.some(({ isRegression }) => isRegression));
  expect(failing).toEqual([]);
});

test('a route that fails more is a regression, and one more failure is not', () => {
  const failing = (errors) => interval(100, 5, [], { errors });
  expect(routeOf(failing(1), failing(20))).toMatchObject({
    isRegression: true,
    changes: ['failsMore'],
  });
  expect(routeOf(failing(0), failing(2)).changes).toEqual([]);
});

test('an interval that lies on both sides of the time is left out, and counted', () => {
  const minutes = [1, 1, 6, 12].map((count, n) =>
    interval(20, 5, [part('findLine', count)], { time: START + (n + 1) * 60_000 + 4 }),
  );
  const at = (seconds) => fed(new Split(START + seconds * 1000), minutes).result();
  expect(at(150)).toMatchObject({
    straddling: 20,
    routes: [{ parts: [{ before: { count: 1 }, after: { count: 12 } }] }],
  });
  expect(at(120)).toMatchObject({
    straddling: 0,
    before: { requests: 40 },
    after: { requests: 40 },
  });
});

test('requests that are compared by their lines are not said to be left out', () => {
  const ends = [1, 2].map((n) =>
    interval(100, 5, [], { time: START + n * 1000, intervalMs: 1000 }),
  );
  const { before, after, straddling } = fed(new Split(START + 800), [
    requests(0, 200),
    ...ends,
  ]).result();
  expect([before.requests, straddling, after.requests]).toEqual([80, 20, 100]);
});

test('logs at level debug are compared by their trees', () => {
  const trees = (lines) =>
    many(10, (n) => {
      const within = {
        rootStart: START + n * 10,
        traceId: `trace-${n}`,
        parentSpanId: `s${n}`,
        source: 'findLine',
      };
      return many(lines, (at) => closing(`c${n}-${at}`, 0, 0.1, within)).join('') + request(n);
    });
  expect(routeOf(trees(1), trees(12))).toMatchObject({
    isRegression: true,
    parts: [{ name: 'findLine', after: { count: 12 } }],
  });
});

test('the calls that a fold leaves out of a tree are counted', () => {
  const trees = (omitted) =>
    many(10, (n) => {
      const within = { rootStart: START + n * 10, traceId: `trace-${n}` };
      const fold = {
        kind: 'call',
        name: 'find',
        count: omitted + 1,
        omitted,
        totalMs: 2,
        maxMs: 1,
        startOffsetMs: 0,
      };
      return [
        closing(`c${n}`, 0, 1, { ...within, source: 'find', parentSpanId: `s${n}` }),
        closing(`s${n}`, 0, 2, { ...within, kind: 'folded', outcome: undefined, fold }),
        request(n),
      ].join('');
    });
  expect(routeOf(trees(0), trees(599)).parts).toMatchObject([{ after: { count: 600 } }]);
});

test('older logs give what they can, and say what is missing', () => {
  const old = (lines) =>
    statsLine(many(20, () => 5)) +
    statsLine(
      many(20 * lines, () => 1),
      { activity: 'call', source: 'findLine' },
    );
  const comparison = diff(old(1), old(12));
  expect(comparison).toMatchObject({
    routes: [{ isRegression: false }],
    withoutMakeUp: [{ service: 'orders', parts: [{ name: 'findLine', after: { count: 12 } }] }],
  });
  expect(caveatsOn(comparison).join()).toMatch(
    /do not say which route made which call.*a few seconds is enough.*stop the application/,
  );
  expect(
    diff(requests(0, 30), requests(0, 30, { kind: 'overtime', durationMs: 900 })),
  ).toMatchObject({ routes: [], biased: ['orders'] });
});
