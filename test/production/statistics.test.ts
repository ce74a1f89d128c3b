import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Series } from '../../src/recording/series.js';
import { jsonLines, project } from '../support/project.js';
import { receiver } from '../support/receiver.js';

async function run(config, code) {
  const collector = await receiver();
  const result = await project({
    'postsharp.config.json': {
      level: 'off',
      sampling: { ratio: 0, keepSlowAndFailed: false },
      exporters: [
        { type: 'console', format: 'json', stats: true },
        { type: 'otlp', endpoint: collector.url },
      ],
      ...config,
    },
    'app.mjs': `import { setTimeout as delay } from 'node:timers/promises';
      import { withActivity, wrap } from 'overtime-apm';
      ${code}`,
  }).run('app.mjs');
  return { ...result, collector, records: jsonLines(result.stdout) };
}

test('unlogged, unsampled calls are counted: as deltas in the log, as totals over OTLP, the last at exit', async () => {
  const { records, collector } = await run(
    { statistics: { interval: 100 }, profiles: { Default: { executionTimeThreshold: 200 } } },
    `const work = wrap(async function work(ms) { if (ms < 0) throw new Error('no'); if (ms) await delay(ms); });
     for (const ms of [0, 0, -1, 300, 0]) await work(ms).catch(() => {});`,
  );
  const sum = (field) => records.reduce((total, { stats }) => total + stats[field], 0);
  expect(records.length).toBeGreaterThan(1);
  expect(records[0]).toMatchObject({ v: 1, kind: 'stats', source: 'work', activity: 'call' });
  expect([sum('count'), sum('errors'), sum('overtime')]).toEqual([5, 1, 1]);

  const last = (name) => collector.metrics.findLast((metric) => metric.name === name);
  const { unit, histogram } = last('overtime.call.duration');
  const [{ count, bucketCounts, explicitBounds, attributes, max }, failed] = histogram.dataPoints;
  expect(failed).toMatchObject({ count: 1, attributes: { 'error.type': 'Error' } });
  expect([unit, histogram.aggregationTemporality, count, attributes['code.function.name']]).toEqual(
    ['s', 2, 4, 'work'],
  );
  expect([bucketCounts.length, bucketCounts.reduce((a, b) => a + b)]).toEqual([
    explicitBounds.length + 1,
    4,
  ]);
  expect(max).toBeGreaterThan(0.29);
  expect(
    ['errors', 'overtime'].map((name) => last(`overtime.activity.${name}`).sum.dataPoints[0].asInt),
  ).toEqual([1, 1]);
});

test('past the cap, series are counted together, with one notice', async () => {
  const { records, stderr } = await run(
    { statistics: { maxSeries: 3 } },
    "for (let n = 0; n < 50; n++) withActivity('job ' + n, () => {}); process.exit();",
  );
  expect(records.map(({ source, stats }) => `${source}: ${stats.count}`)).toEqual([
    'job 0: 1',
    'job 1: 1',
    'job 2: 1',
    '(other): 47',
  ]);
  expect(stderr.match(/maxSeries/g)).toHaveLength(1);
});

test('statistics can be switched off', async () => {
  const { records, collector } = await run({ statistics: false }, "withActivity('job', () => {});");
  expect([records, collector.requests]).toEqual([[], []]);
});

test('failures are kept apart by ten types, and estimates mark their own interval only', () => {
  const series = new Series({ kind: 'call', name: 'work' });
  for (let n = 0; n < 30; n++) series.add(5, `E${n % 15}`);
  series.addEstimate(100, 0.5);
  expect([series.failures.size, series.failures.get('_OTHER').count]).toEqual([11, 10]);
  expect(series.statistics(0)).toMatchObject({
    count: 130,
    errors: 30,
    sumMs: 200,
    estimated: true,
  });
  series.reset();
  series.add(1);
  expect(series.statistics(0)).toMatchObject({ count: 1, errors: 0, maxMs: 1 });
  expect(series.statistics(0).estimated).toBeUndefined();
});

test('a duration lands in the bucket that the format says', () => {
  fc.assert(
    fc.property(fc.double({ min: 0.001, max: 1e7, noNaN: true }), (ms) => {
      const series = new Series({ kind: 'call', name: 'work' });
      series.add(ms);
      const [index] = Object.keys(series.statistics(0).buckets).map(Number);
      expect(ms / 2 ** (index / 8)).toSatisfy(
        (ratio) => ratio > 0.999_999 && ratio <= 2 ** (1 / 8) + 1e-9,
      );
    }),
    { seed: 11, numRuns: 1000 },
  );
});
