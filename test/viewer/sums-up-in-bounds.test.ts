import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_SERIES, Overview } from '../../src/logs/model/overview.js';
import { MAX_ORDINARY, RequestIndex } from '../../src/logs/model/request-index.js';
import { parseLine } from '../../src/logs/reading/parse-line.js';
import { START, line, request, statsLine } from './support/records.js';

const recordOf = (text) => parseLine(text).record;
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

function report(lines) {
  const overview = new Overview();
  for (const text of lines) overview.accept(recordOf(text));
  return overview.report();
}

test('percentiles merged from intervals are within one bucket, 9%, of the exact ones', () => {
  const duration = fc.integer({ min: -300, max: 1600 }).map((power) => 2 ** (power / 100));
  const intervals = fc.array(fc.array(duration, { minLength: 1, maxLength: 100, size: 'max' }), {
    minLength: 1,
  });
  const property = fc.property(intervals, (durations) => {
    const [row] = report(durations.map((each) => statsLine(each))).rows;
    const sorted = durations.flat().sort((a, b) => a - b);
    expect(row.count).toBe(sorted.length);
    for (const rank of [50, 95, 99]) {
      const exact = sorted[Math.ceil((rank / 100) * sorted.length) - 1];
      expect(Math.abs(row[`p${rank}Ms`] / exact - 1)).toBeLessThan(0.095);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test("a service's logged requests count only while it has no stats records", () => {
  const { rows, servicesWithoutStats, servicesBehind } = report([
    request(1, { durationMs: 900 }),
    statsLine([1, 2, 3]),
    request(2, { durationMs: 900 }),
    request(3, { service: 'stock', durationMs: 7 }),
  ]);
  expect(rows).toMatchObject([
    { service: 'stock', basis: 'logged', count: 1, p95Ms: 7 },
    { service: 'orders', basis: 'stats', count: 3, totalMs: 6 },
  ]);
  expect(servicesWithoutStats).toEqual(['stock']);
  expect(servicesBehind).toEqual(['orders']);
});

test.each([3, 120, 20_000])('a chart of %i minutes has few bars and every request', (minutes) => {
  const lines = Array.from({ length: minutes }, (_, n) =>
    statsLine([1, 2], { time: START + n * 60_000, intervalMs: 60_004, errors: 1 }),
  );
  const { requests, errors, stepMs } = report(lines).chart;
  expect([sum(requests), sum(errors)]).toEqual([2 * minutes, minutes]);
  expect(requests.length).toBeLessThanOrEqual(151);
  expect(requests).not.toContain(0);
  expect(stepMs).toBeGreaterThanOrEqual(60_000);
});

test('series beyond the limit are counted together', () => {
  const { rows, totals } = report(
    Array.from({ length: MAX_SERIES + 7 }, (_, n) => statsLine([1], { source: `GET /${n}` })),
  );
  expect(rows[0]).toMatchObject({ name: '(other)', count: 7 });
  expect(totals.count).toBe(MAX_SERIES + 7);
});

test('the list keeps the newest by their time, and an old failure outlasts them', () => {
  const index = new RequestIndex();
  const ordinary = recordOf(request(0));
  index.accept(recordOf(request(-5, { outcome: 'failure' })));
  for (let n = 2 * MAX_ORDINARY; n > 0; n--) index.accept({ ...ordinary, time: ordinary.time + n });
  expect(index.retention.ordinary).toMatchObject({
    kept: MAX_ORDINARY,
    dropped: MAX_ORDINARY,
    since: START + MAX_ORDINARY + 1,
  });
  expect(index.find({ outcome: 'failure' })).toMatchObject([{ requestId: 'req--5' }]);
});

test('a request is listed as running until its end is read, in whichever order', () => {
  const chain = [{ name: 'GET /orders/:id', spanId: 's1', elapsedMs: 2000 }];
  const hang = line({
    kind: 'stillRunning',
    source: 'load',
    spanId: 'inner',
    offsetMs: 2000,
    chain,
  });
  const listed = (lines) => {
    const index = new RequestIndex();
    for (const text of lines) index.accept(recordOf(text));
    return index.find({}).map((row) => `${row.name} ${row.outcome}`);
  };
  expect(listed([hang, hang])).toEqual(['GET /orders/:id running']);
  expect(listed([hang, request(1)])).toEqual(['GET /orders/:id success']);
  expect(listed([request(1), hang])).toEqual(['GET /orders/:id success']);
});
