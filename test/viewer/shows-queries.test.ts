import { expect, test } from 'vitest';
import { traceText } from '../../src/cli/trace-text.js';
import { ecsLine } from '../../src/format/ecs-line.js';
import { buildTraces } from '../../src/logs/model/build-traces.js';
import { MAX_STATEMENTS, Overview } from '../../src/logs/model/overview.js';
import { parseLine } from '../../src/logs/reading/parse-line.js';
import { command, project } from '../support/project.js';
import { BY_ID, BY_STATE, LINES, heldBy, query, queryLog, queryStats } from './support/queries.js';
import { closing, line, statsLine } from './support/records.js';

const recordsOf = (log) =>
  log
    .trimEnd()
    .split('\n')
    .map((text) => parseLine(text).record);

function traced(log) {
  const records = recordsOf(log).filter(({ requestId }) => requestId === 'r1');
  return traceText(buildTraces(records)[0], { width: 120, all: false });
}

function rowsOf(log) {
  const overview = new Overview();
  for (const record of recordsOf(log)) overview.accept(record);
  return overview.report().rows;
}

test('top ranks queries apart from calls, with a row for each statement', async () => {
  const app = project({ 'app.jsonl': queryLog() });
  const [text, json] = await Promise.all(
    [[], ['--json']].map((more) => app.run([command, 'top', 'app.jsonl', ...more])),
  );
  const { calls, queries } = JSON.parse(json.stdout);
  expect(calls.map(({ name }) => name)).toEqual(['waiting for a connection']);
  expect(queries).toMatchObject([
    { name: 'SELECT lines', system: 'postgresql', statement: LINES, count: 60, totalMs: 120 },
    { name: 'SELECT orders', statement: BY_ID, count: 5 },
    { name: 'SELECT orders', statement: BY_STATE, count: 1 },
    { name: 'SELECT absent', errors: 1 },
  ]);
  expect(text.stdout).toMatch(
    /service {2}query\n 120 ms +60 .* SELECT lines \* {2}select \* from lines /,
  );
});

test('stats records are grouped by statement, whatever their server and error code', () => {
  const long = `select ${'column, '.repeat(200)}`;
  const rows = rowsOf(
    queryStats([10, 10], 'SELECT orders', { statement: `${long}a` }) +
      queryStats(
        [10],
        'SELECT orders',
        { statement: `${long}a`, port: 1, code: '57014' },
        { errors: 1 },
      ) +
      queryStats([5], 'SELECT orders', { statement: `${long}b` }) +
      queryStats([1], 'query', {}),
  );
  expect(rows).toMatchObject([
    { statement: `${long}a`, count: 3, errors: 1, basis: 'stats' },
    { statement: `${long}b`, count: 1 },
    { name: 'query', statement: undefined },
  ]);
});

test('statements beyond the limit are counted together, and leave the routes their room', () => {
  const statements = Array.from({ length: MAX_STATEMENTS + 7 }, (_, n) =>
    queryStats([1], 'SELECT t', { statement: `select c${n} from t` }),
  );
  const rows = rowsOf(statements.join('') + statsLine([5]));
  expect(rows).toHaveLength(MAX_STATEMENTS + 2);
  expect(rows.slice(0, 2)).toMatchObject([
    { activity: 'query', name: '(other)', count: 7 },
    { name: 'GET /orders/:id' },
  ]);
});

test('trace shows each query, the pool wait with its holder, the N+1 and the blocking line', () => {
  const text = traced(queryLog());
  expect(text).toMatch(/├ waiting for a connection {2}overtime.*\n.* All 10 were held, /);
  expect(text.match(/All 10 were held/g)).toHaveLength(1);
  expect(text).toMatch(
    /SELECT orders {2}postgresql shop at 10\.0\.0\.5:5432 → 0 rows\n.* state = \?\n/,
  );
  expect(text).not.toContain('SELECT orders ×');
  expect(text).toMatch(/├ SELECT lines ×60\n.* select \* from lines /);
  expect(text).toMatch(/SELECT absent .* failed with 42P01\n/);
  expect(text).toContain('repeated: SELECT lines ×60 in Orders.load, 120 ms');
  expect(text).toContain('blocked by hashAll (src/users.js:12)');
});

test('trace says who is in the way of a request that has not ended', () => {
  const report = line({
    kind: 'stillRunning',
    level: 'warn',
    activity: 'request',
    source: 'GET /orders',
    requestId: 'r1',
    spanId: 'root',
    offsetMs: 2000,
    durationMs: 2000,
    obstacle: heldBy('r2'),
  });
  expect(traced(report)).toMatch(/Still running after 2\.00 s\n +All 10 were held, .* request r2 /);
});

test('control characters in the new fields are printed as escapes', () => {
  const loud = '\x1b[2J';
  const db = { statement: loud, database: loud, code: loud };
  const breakdown = {
    parts: [],
    selfMs: 1,
    blockedMs: 1,
    blockedBy: { name: 'f', location: loud },
    repeated: { name: 'q', count: 5, ms: 1, caller: loud },
  };
  const text = traced(
    query('q', 0, 1, 'q', db, { outcome: 'failure', obstacle: heldBy(loud), breakdown }),
  );
  expect(text).not.toContain(loud);
  expect(text.split('\\u001b[2J')).toHaveLength(7);
});

test.each([
  { db: 'postgresql' },
  { db: {} },
  ...['database', 'address', 'port', 'summary', 'statement', 'rows', 'code', 'batchSize'].map(
    (field) => ({ db: { system: 'mysql', [field]: {} } }),
  ),
  { obstacle: { kind: 'pool' } },
  { obstacle: { kind: 'pool', text: '', requestId: 7 } },
  { breakdown: { parts: [], selfMs: 0, blockedMs: 0, repeated: { name: 'q', count: 'x', ms: 1 } } },
])('a line with %j is skipped as damaged', (fields) => {
  expect(parseLine(closing('q', 0, 1, fields))).toEqual({ skipped: 'damaged' });
});

test("the ecs format has a query under OpenTelemetry's names, and its values as text", () => {
  const db = { statement: BY_ID, rows: 0, code: '57014', batchSize: 2, values: [7] };
  const [record] = recordsOf(query('q', 0, 1, 'SELECT orders', db, { obstacle: heldBy('r2') }));
  expect(JSON.parse(ecsLine(record))).toMatchObject({
    'db.system.name': 'postgresql',
    'db.namespace': 'shop',
    'db.query.summary': 'SELECT orders',
    'db.query.text': BY_ID,
    'db.operation.batch.size': 2,
    'db.response.returned_rows': 0,
    'db.response.status_code': '57014',
    'server.address': '10.0.0.5',
    'server.port': 5432,
    overtime: {
      query_values: '[7]',
      obstacle: { kind: 'pool', text: heldBy('r2').text, request_id: 'r2' },
    },
  });
});
