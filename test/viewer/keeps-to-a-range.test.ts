import { expect, onTestFinished, test, vi } from 'vitest';
import { periodOf } from '../../src/cli/period-options.js';
import { likeliestChange } from '../../src/logs/changes/likeliest-change.js';
import { Overview } from '../../src/logs/model/overview.js';
import { parseTime } from '../../src/logs/period.js';
import { command, project } from '../support/project.js';
import { START, fed, line, request, statsLine } from './support/records.js';

const MINUTE = 60_000;
const reportOf = (log, scope) => fed(new Overview(scope), log).report();
const many = (count, make) => Array.from({ length: count }, (_, n) => make(n));

// Four minutes of five requests a second, which slow down after two.
const msIn = (minute) => (minute < 2 ? 17 : 154);
const LINES = many(1200, (n) => request(n * 20, { durationMs: msIn(n / 300) }));
const STATS = many(4, (n) => {
  const time = START + (n + 1) * MINUTE + 3;
  return (
    statsLine(
      many(300, () => msIn(n)),
      { time },
    ) + statsLine([n + 1], { time, activity: 'call', source: 'load' })
  );
});

test.each([
  ['2026-03-01', '2026-03-01T00:00:00.000Z'],
  ['2026-03-01 9:05', '2026-03-01T09:05:00.000Z'],
  ['2026-03-01T14:05:06.789+02:00', '2026-03-01T12:05:06.789Z'],
  ['11:59:30', '2026-03-01T11:59:30.000Z'],
  ['12:01', '2026-02-28T12:01:00.000Z'],
  ...['2026-02-31', '2026-13-01', '25:00', '15', 'soon', ''].map((text) => [text, undefined]),
])('the time %j is %s', (text, time) => {
  expect(parseTime(text, 'utc', START)).toBe(time && Date.parse(time));
});

test('a duration counts back from now', () => {
  const [earliest, time, latest] = [Date.now(), parseTime('1.5h', 'utc') + 90 * MINUTE, Date.now()];
  expect(time >= earliest && time <= latest).toBe(true);
});

test('latency is charted by the interval, or finer where every request has its line', () => {
  expect(reportOf(STATS).chart).toMatchObject({
    start: START,
    stepMs: MINUTE,
    p50Ms: [17, 17, 154, 154],
  });
  const report = reportOf([...LINES, ...STATS]);
  const { chart, rows } = report;
  expect(rows[0].trend.map(([, ms]) => ms)).toEqual([17, 17, 154, 154]);
  expect(chart).toMatchObject({ stepMs: 5000, requests: many(48, () => 25) });
  expect(likeliestChange(report)).toBe(START + 2 * MINUTE);
  expect(reportOf([...LINES, ...STATS], { focus: { name: 'load' } }).chart.p99Ms).toEqual([
    1, 2, 3, 4,
  ]);
});

test('a range counts requests by their lines if it can, and otherwise whole intervals', () => {
  const rows = (log, from, to) =>
    reportOf(log, { period: { from: START + from, to: START + to } }).rows.map(
      (row) => `${row.name} ${row.count} ${row.basis}`,
    );
  expect(rows(STATS, MINUTE, 2 * MINUTE)).toEqual(['GET /orders/:id 300 stats', 'load 1 stats']);
  expect(rows(STATS, 50_000, 70_000)).toEqual(['GET /orders/:id 600 stats', 'load 2 stats']);
  expect(rows([...STATS, ...LINES], 50_000, 70_000)).toEqual([
    'GET /orders/:id 100 lines',
    'load 2 stats',
  ]);
  expect(rows([...LINES.slice(200), ...STATS], 50_000, 70_000)[0]).toBe(
    'GET /orders/:id 600 stats',
  );
});

test('errors are charted in their minute, also where the intervals were not aligned to the clock', () => {
  const failures = many(50, (n) => request(3900 + n * 16, { kind: 'failure', outcome: 'failure' }));
  const stats = statsLine(
    many(80, () => 5),
    { time: START + 95_000, errors: 50 },
  );
  expect(reportOf([...failures, stats]).chart).toMatchObject({
    start: START,
    stepMs: MINUTE,
    errors: [50, 0],
  });
});

test('top marks estimates, tells namesakes apart, and lists waits for a pool on their own', async () => {
  const call = (source, fields) => statsLine([2, 2], { activity: 'call', source, ...fields });
  const app = project({
    'a.log':
      call('list', { location: 'users.js:3' }) +
      call('list', { location: 'orders.js:3' }) +
      call('list', { location: 'orders.js:8' }) +
      call('round', { more: { estimated: true } }) +
      call('waiting for a connection', { activity: 'task' }),
  });
  const [text, json] = await Promise.all(
    [[], ['--json']].map((more) => app.run([command, 'top', 'a.log', ...more])),
  );
  expect(JSON.parse(json.stdout).calls).toMatchObject([
    { name: 'list', location: 'orders.js:8', count: 4 },
    { name: 'list', location: 'users.js:3', count: 2 },
    { name: 'round', estimated: true },
    { name: 'waiting for a connection', poolWait: true },
  ]);
  expect(text.stdout).toMatch(
    /list {2}users\.js:3\n~4\.00 ms +2 +~2\.00 ms .* round\n\n.*wait for a pool\n.*waiting for a connection\n$/,
  );
  expect(text.stderr).toContain('~ An estimate');
});

test.each([
  ['11:50', '12:30', '2026-03-01T12:30Z'],
  ['2026-02-10T14:00', '14:30', '2026-02-10T14:30Z'],
  ['2026-02-10T23:50', '0:10', '2026-02-11T00:10Z'],
  ['3d', '11:00', '2026-03-01T11:00Z'],
])('at noon, --since %s --until %s ends at %s', (since, until, end) => {
  const now = vi.spyOn(Date, 'now').mockReturnValue(START);
  onTestFinished(() => now.mockRestore());
  expect(periodOf({ since, until }).to).toBe(Date.parse(end));
  expect(() => periodOf({ since: '11:30', until: '11:00' })).toThrow('is not before');
});

const slowdown = (source, minute, text = 'Slower than it was.') =>
  line({
    time: START + minute * MINUTE,
    kind: 'message',
    level: 'warn',
    source,
    message: `${source} | ${text}`,
    properties: { thresholdMs: 550, thresholdBeforeMs: 100 },
  });

test('the latest warning of each lasting slowdown in the range is reported, up to a limit', () => {
  const log = [slowdown('find', 2, 'Again.'), slowdown('find', 1), slowdown('save', 9)];
  expect(reportOf(log, { period: { to: START + 5 * MINUTE } }).slowdowns).toMatchObject([
    { service: 'orders', name: 'find', text: 'Again.', time: START + 2 * MINUTE },
  ]);
  const { slowdowns } = reportOf(many(500, (n) => slowdown(`f${n}`, (n * 7) % 500)));
  expect([slowdowns.length, slowdowns.at(-1).time]).toEqual([200, START + 300 * MINUTE]);
});

test('top prints the warning of a lasting slowdown, as text', async () => {
  const app = project({ 'a.jsonl': statsLine([5]) + slowdown('find', 1, 'Slower\x1b[2J.') });
  const { stdout } = await app.run([command, 'top', 'a.jsonl']);
  expect(stdout).toMatch(/Lasting slowdowns\n.*12:01:00.* orders +find +Slower\\u001b\[2J\./);
});
