import { expect, test } from 'vitest';
import { TraceSearch } from '../../src/logs/model/trace-search.js';
import { RequestSearch } from '../../src/logs/requests/request-search.js';
import { describeFinding } from '../../src/logs/requests/who-is-hit.js';
import { visible } from '../../src/logs/visible-text.js';
import { listQuestionIn } from '../../src/viewer/server/questions.js';
import { Scans } from '../../src/viewer/server/scans.js';
import { BY_ID, BY_STATE, queryLog } from './support/queries.js';
import {
  START,
  backwards,
  closing,
  fed,
  line,
  request,
  requests,
  seeded,
  statsLine,
} from './support/records.js';

const NEWEST = { by: 'time', ascending: false };
const SLOW = { kind: 'overtime', thresholdMs: 1 };
const find = (log, filter = {}, limit) =>
  fed(new RequestSearch(filter, NEWEST, limit), log).result();
const ids = (log, filter) => find(log, filter).rows.map((row) => row.requestId);
const within = (n) => ({
  rootStart: START + n * 10,
  requestId: `req-${n}`,
  traceId: `trace-${n}`,
  parentSpanId: `s${n}`,
});
const call = (n, source, fields) => closing(`c${n}`, 1, 2, { ...within(n), source, ...fields });
const many = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const hit = (log, filter) =>
  find(log, filter).whoIsHit.map(
    (each) => `${each.name} = ${each.value}: ${describeFinding(each)}`,
  );

const LOG = [
  call(1, 'Orders.load', { args: { order: { number: 'A-1013', items: [{ sku: 'MUG' }] } } }),
  request(1),
  line({
    ...within(2),
    time: START + 21,
    offsetMs: 1,
    kind: 'message',
    source: 'pay',
    spanId: 's2',
    message: 'Card Declined',
  }),
  request(2, { properties: { customer: 'acme' } }),
  call(3, 'charge', {
    outcome: 'failure',
    error: { type: 'Timeout', message: 'no answer', code: 'ETIMEDOUT' },
  }),
  request(3, { durationMs: 1013, http: { method: 'GET', url: '/find?q=caf%C3%A9', status: 503 } }),
  queryLog().replace(/^.*\n/, ''),
];

test.each([
  [{ search: '1013' }, ['req-1']],
  [{ search: 'card declined' }, ['req-2']],
  [{ search: 'ACME' }, ['req-2']],
  [{ search: 'etimedout' }, ['req-3']],
  [{ search: 'café' }, ['req-3']],
  [{ search: 'where state =' }, ['r1']],
  [{ search: 'durationMs' }, []],
  [{ where: [{ name: 'sku', value: 'MUG' }] }, ['req-1']],
  [{ where: [{ name: 'ku', value: 'MUG' }] }, []],
  [
    {
      where: [
        { name: 'customer', value: 'acme' },
        { name: 'id', value: '2' },
      ],
    },
    ['req-2'],
  ],
  [
    {
      where: [
        { name: 'customer', value: 'acme' },
        { name: 'id', value: '1' },
      ],
    },
    [],
  ],
  [{ where: [{ name: 'query.q', value: 'café' }] }, ['req-3']],
  [{ status: '5xx' }, ['req-3']],
  [{ route: 'GET /orders' }, ['r1']],
  [{ route: 'orders/:', to: START + 25 }, ['req-2', 'req-1']],
  [{ call: { name: 'SELECT orders', statement: BY_STATE } }, ['r1']],
  [{ call: { name: 'SELECT lines', statement: BY_STATE } }, []],
  [{ error: 'Timeout: no answer' }, ['req-3']],
])('%j finds %j, also in a log that runs backwards', (filter, found) => {
  expect(ids(LOG, filter)).toEqual(found);
  expect(ids(backwards(LOG), filter)).toEqual(found);
});

test('a search says where it found the text, and what it could not look into', () => {
  const makeUp = [
    { kind: 'query', name: 'SELECT orders', statement: BY_ID, count: 1, ms: 1, selfMs: 1 },
  ];
  const log = [...LOG, requests(10, 17), statsLine([1], { more: { makeUp } })];
  expect(find(log, { search: '1013' }).rows[0].match).toBe('Orders.load: order.number = A-1013');
  expect(find(log, { search: 'where id' })).toMatchObject({
    rows: [{ match: BY_ID }],
    withoutCalls: 7,
    usedBy: [{ service: 'orders', route: 'GET /orders/:id' }],
  });
});

test('a message is found with its request, however many others end meanwhile', () => {
  const log = [LOG[2], requests(10, 1000), LOG[3]];
  expect(ids(log, { search: 'declined' })).toEqual(['req-2']);
  expect(find(log, {}, 3)).toMatchObject({ matching: 991, rows: { length: 3 } });
});

test('records that there was no room to keep for their request are counted', () => {
  const bulk = many(20, (n) => call(n + 10, 'load', { message: 'x'.repeat(900_000) }));
  expect(find([LOG[2], ...bulk, LOG[3]], { search: 'declined' }).recordsApart).toBeGreaterThan(0);
});

test('two requests of one trace that reach one process at once keep their own calls', () => {
  const same = { rootStart: START, traceId: 'one' };
  const log = [1, 2].flatMap((n) => [
    call(n, 'take', { ...same, args: { sku: `K${n}` } }),
    request(n, same),
  ]);
  expect(ids(log, { search: 'K2' })).toEqual(['req-2']);
});

test('a request is running until its end is read, in whichever order and however far apart', () => {
  const http = { method: 'GET', url: '/report?month=3' };
  const chain = [
    { name: 'GET /report(query = {month: "3"})', spanId: 's1', elapsedMs: 2000, http },
  ];
  const hang = line({
    ...within(1),
    time: START + 2010,
    kind: 'stillRunning',
    source: 'load',
    spanId: 'c1',
    offsetMs: 2000,
    chain,
  });
  const ended = [hang, requests(10, 500), request(1, { durationMs: 3000 })];
  expect(find(hang, { search: 'month=3' }).rows).toMatchObject([
    { name: 'GET /report', url: http.url, outcome: 'running' },
  ]);
  expect(ids(ended, { outcome: 'running' })).toEqual([]);
  expect(ids(backwards(ended), { outcome: 'running' })).toEqual([]);
});

test('the value that sets the slow requests apart is named once, among many ids', () => {
  const log = many(1000, (n) => {
    const customer = n % 25 === 0 ? 'globex' : `c${n % 7}`;
    const isSlow = customer === 'globex' ? n < 725 : n > 990 && n < 995;
    const tree = isSlow ? call(n, 'load', { args: { customer, currency: 'EUR' } }) : '';
    return tree + request(n, { properties: { customer, region: 'eu' }, ...(isSlow && SLOW) });
  });
  expect(hit(log)).toEqual(['customer = globex: 29 of 33 slow, 4% of all']);
  expect(hit(log, { outcome: 'overtime' })).toEqual(hit(log));
  expect(hit(log, { search: 'globex' })).toEqual([]);
});

test('nothing is named where trouble strikes at random, or strikes one route', () => {
  for (let seed = 1; seed <= 10; seed++) {
    const random = seeded(seed);
    const log = many(400, (n) => {
      const isExport = n % 10 === 0;
      const properties = {
        customer: Math.floor(random() * 12),
        plan: random() < 0.3,
        kind: isExport ? 'csv' : 'page',
      };
      const isSlow = random() < (isExport ? 0.7 : 0.05);
      return request(n, {
        properties,
        source: isExport ? 'GET /export' : 'GET /',
        ...(isSlow && SLOW),
      });
    });
    expect(hit(log)).toEqual([]);
  }
});

test('an argument that only troubled requests log is not passed off as a difference', () => {
  const log = many(200, (n) => {
    if (n % 10 > 0) return request(n);
    const args = { table: 'orders', shop: n < 170 ? 'north' : 'south' };
    return call(n, 'load', { args }) + request(n, { outcome: 'failure' });
  });
  expect(hit(log)).toEqual([
    'load.shop = north: 17 of 20 failed, but not logged for the other requests, so it may be as common there',
  ]);
});

test('a frequent value keeps its exact count among more values than there is room for', () => {
  const search = new RequestSearch({}, NEWEST, 1);
  const [ordinary] = [JSON.parse(request(0))];
  for (let n = 0; n < 30_000; n++) {
    const properties = { customer: n % 100 === 0 ? 'globex' : n, session: n, visit: n };
    search.accept(
      { ...ordinary, time: n, traceId: `t${n}`, properties, ...(n % 200 === 0 && SLOW) },
      '',
    );
  }
  expect(search.result().whoIsHit).toMatchObject([
    { value: 'globex', count: 150, shareOfAll: 0.01, estimated: undefined },
  ]);
});

test.each([
  ['req-7', ['req-7'], []],
  ['trace-12', ['req-123'], []],
  ['req-4', [], ['req-40', 'req-41']],
  ['req', [], []],
])('the id %s opens %j', async (id, opened, candidates) => {
  const log = [7, 70, 123, 40, 41].map((n) => request(n));
  const search = new TraceSearch(id);
  await search.complete({ search: async (sink) => fed(sink, log) });
  expect(search.result().traces.map((trace) => trace.requestId)).toEqual(opened);
  expect(search.candidates).toEqual(candidates);
});

test('the viewer reads the files once for a question, and not for one that nobody waits for', async () => {
  let [reads, version] = [0, 1];
  const scans = new Scans(
    async () => void reads++,
    () => version,
  );
  const ask = (question, signal = new AbortController().signal) =>
    scans.ask(question, signal, () => ({ accept() {}, result: () => `${question} ${version}` }));
  await expect(ask('a', AbortSignal.abort())).rejects.toThrow('Nobody waits');
  expect([...(await Promise.all([ask('a'), ask('a')])), await ask('a'), reads]).toEqual([
    'a 1',
    'a 1',
    'a 1',
    1,
  ]);
  version++;
  expect(await ask('a')).toBe('a 2');
});

test('the few sound requests of a route that is down do not borrow weight from another route', () => {
  const of = (n, source, customer, fields) =>
    request(n, { source, properties: { customer }, ...fields });
  const each = (count, make) => Array.from({ length: count }, (_, n) => make(n));
  const customer = (n) => ['acme', 'globex', 'initech'][n % 3];
  const log = [
    ...each(90, (n) => of(n, 'GET /down', customer(n), SLOW)),
    // That none of these is acme's happens once in eight times.
    ...each(5, (n) => of(100 + n, 'GET /down', customer(1 + (n % 2)))),
    ...each(900, (n) => of(200 + n, 'GET /well', customer(n), n === 1 ? SLOW : {})),
  ];
  expect(find(log).whoIsHit).toEqual([]);
});

test.each(['Smith & Sons', 'two\nlines', 'padded ', 'mailbox full\r'])(
  "the page's link for %j finds its requests",
  (text) => {
    const error = { type: 'Error', message: text };
    const log = [request(1, { properties: { customer: text, plan: 'pro' }, error }), request(2)];
    const linked = (query) => ids(log, listQuestionIn(new URLSearchParams(query)).filter);
    expect(linked({ where: `customer=${visible(text)} & plan=pro` })).toEqual(['req-1']);
    expect(linked({ error: visible(`Error: ${text.split('\n')[0]}`) })).toEqual(['req-1']);
  },
);
