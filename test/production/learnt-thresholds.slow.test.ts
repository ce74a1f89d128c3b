import { describe, expect, test } from 'vitest';
import { History } from '../../src/recording/usual/history.js';
import { distributions, route } from './simulated-traffic.js';

const kinds = (overtime) => overtime.map(({ site }) => site.kind);
const said = ({ messages }, source) => messages.filter((each) => each.source === source);

describe('in steady traffic, fewer than one request in a thousand warns', () => {
  test.each([
    ['a heavy tail', 1, 1, 30_000, (draw) => draw.pareto(20, 1.1)],
    ['a wide spread', 1, 1, 30_000, (draw) => draw.logNormal(50, 2)],
    ['as many misses as hits', 1, 1, 10_000, (draw) => draw.twoModes(2, 300, 0.5)],
    ['a miss in a thousand', 1, 1, 30_000, (draw) => draw.twoModes(2, 300, 0.001)],
    ['200 calls with heavy tails', 200, 200, 5000, (draw) => draw.pareto(2, 1.5)],
    ['200 calls that rarely miss', 20, 200, 3000, (draw) => draw.twoModes(1, 300, 0.0001)],
  ])('with %s', (_, sites, calls, requests, duration) => {
    const draw = distributions(14);
    const { run, messages } = route({ sites });
    run(2000, calls, () => duration(draw));
    expect(run(requests, calls, () => duration(draw))).toBeLessThan(requests / 1000);
    // Only the route of 200 calls with heavy tails usually takes over 500 ms.
    const slowStarts = sites === 200 ? [expect.stringContaining('Slow from the start')] : [];
    expect(messages.map(({ message }) => message)).toEqual(slowStarts);
  });
});

describe('on a machine that stalls', () => {
  const stalling = (draw, share, ms) => () => ({
    ms: ms(),
    blockedMs: draw.uniform() < share ? draw.logNormal(250, 0.2) : 0,
  });

  test.each([1, 20])('400 ms is overtime for one of %i calls, and a stall is not', (calls) => {
    const draw = distributions(5);
    const { run, request } = route({ sites: calls });
    const usual = stalling(draw, 0.01 / calls, () => draw.logNormal(5, 0.3));
    run(3000, calls, usual);
    expect(run(5000, calls, usual)).toBeLessThan(5);
    const [call] = request(calls, (index) => (index === 0 ? 400 : 5));
    expect([call.site.kind, call.profile.executionTimeThreshold]).toEqual(['call', 100]);
    expect(kinds(request(1, () => ({ ms: 5, blockedMs: 3000 })))).toEqual(['call', 'request']);
  });

  test('a slowdown that hides among the stalls gives its warning', () => {
    const draw = distributions(6);
    const traffic = route({ gapMs: 100 });
    traffic.run(
      10_000,
      1,
      stalling(draw, 0.01, () => 5),
    );
    traffic.messages.length = 0;
    traffic.run(
      5000,
      1,
      stalling(draw, 0.01, () => draw.twoModes(5, 150, 0.02)),
    );
    const [{ properties }] = said(traffic, traffic.name).filter((each) => each.properties.before);
    expect(properties).toMatchObject({ thresholdBeforeMs: 100, before: { p50Ms: 5.3 } });
  });

  test('a call that takes its usual time is not overtime when the blocking stops', () => {
    const { run, messages } = route();
    run(3000, 1, () => ({ ms: 1, blockedMs: 250 }));
    expect([run(3000, 1, () => 250), messages]).toEqual([0, []]);
  });
});

test('a block is overtime on a calm machine, unless the call often blocks the loop itself', () => {
  const { uniform } = distributions(7);
  const blocking = { ms: 1, blockedMs: 250 };
  const calm = route();
  calm.run(1000, 1, () => 5);
  expect(kinds(calm.request(1, () => blocking))).toEqual(['call', 'request']);

  const { run } = route();
  const sometimes = () => (uniform() < 0.2 ? blocking : 1);
  run(100, 1, sometimes);
  expect(run(5000, 1, sometimes)).toBe(0);
});

test('a route that always takes 8 s warns five times, and then says once that this is usual', () => {
  const traffic = route();
  expect(traffic.run(1000, 1, () => 8000)).toBe(5);
  expect(said(traffic, traffic.name)).toMatchObject([
    { level: 'warn', message: expect.stringMatching(/Slow from the start: .* now 24000 ms/) },
  ]);
});

test('a slow start is said with the request that raises the threshold, and again only if it gets worse', () => {
  const traffic = route();
  const warnings = () => said(traffic, traffic.name).map(({ properties }) => properties);
  const durations = [900, 400, 800, 810];
  expect([traffic.run(4, 1, () => durations.pop()), warnings()]).toEqual([3, []]);
  traffic.run(1, 1, () => 790);
  expect(warnings()).toMatchObject([
    { usual: { p50Ms: 800, p99Ms: 900, count: 5 }, thresholdMs: 1200, thresholdBeforeMs: 500 },
  ]);
  traffic.run(20, 1, () => 5000);
  expect(warnings()).toMatchObject([{}, { thresholdMs: 15_000, thresholdBeforeMs: 1200 }]);
});

test('a cold start of many requests raises the fallback only until one is quick', () => {
  const { run } = route();
  expect([run(8, 1, () => 3000), run(1, 1, () => 5), run(1, 1, () => 600)]).toEqual([5, 0, 1]);
});

test('the timeouts of an outage do not become the usual slow calls of their route', () => {
  const { run, request, messages } = route({ gapMs: 100 });
  run(5000, 1, () => 5);
  run(5000, 1, () => 2000, 'failure');
  expect([kinds(request(1, () => 400)), messages]).toEqual([['call', 'request'], []]);
});

test('400 ms is overtime for a call of 5 ms, also beside a hash of 250 ms, which never is', () => {
  const { logNormal } = distributions(1);
  const { run, request } = route({ sites: 2 });
  const usual = (index) => (index === 0 ? logNormal(250, 0.05) : logNormal(5, 0.5));
  expect(run(200, 2, usual)).toBe(0);
  for (let round = 0; round < 3; round++) {
    const [call] = request(2, (index) => (index === 0 ? 250 : 400));
    expect([call.end - call.start, call.profile.executionTimeThreshold]).toEqual([
      expect.closeTo(400),
      100,
    ]);
    expect(call.extras.usual.p50Ms).toSatisfy((ms) => ms > 4 && ms < 6);
    expect(run(5000, 2, usual)).toBe(0);
  }
});

test('a garbage collection in a tiny call is no warning', () => {
  const { run, request } = route();
  run(5000, 1, () => 0.05);
  expect([8, 80, 110].map((ms) => request(1, () => ms).length)).toEqual([0, 0, 2]);
});

test('a rare route has 500 ms for 25 requests, and its cold start is not taken as usual', () => {
  const { run, request } = route({ gapMs: 3_600_000 });
  expect([3000, 450].map((ms) => request(1, () => ms).length)).toEqual([2, 0]);
  run(22, 1, () => 5);
  expect(request(1, () => 5)).toEqual([]);
  expect(kinds(request(1, () => 400))).toEqual(['call', 'request']);
});

test('an incident of a minute is reported throughout, and teaches nothing', () => {
  const { run, request, messages } = route();
  run(30_000, 1, () => 5);
  expect(run(3000, 1, () => 2000)).toBe(3000);
  run(6000, 1, () => 5);
  expect([kinds(request(1, () => 400)), messages]).toEqual([['call', 'request'], []]);
});

test('the quick failures of an outage teach nothing', () => {
  const { run, messages } = route();
  run(1000, 1, () => 250);
  run(30_000, 1, () => 1, 'failure');
  expect([run(10_000, 1, () => 250), messages]).toEqual([0, []]);
});

describe('a lasting slowdown gives a warning of its own', () => {
  test.each([
    ['above the threshold', 30_000, (draw) => draw.logNormal(400, 0.3)],
    ['below the threshold', 30_000, (draw) => draw.logNormal(45, 0.2)],
    ['of one call in fifty', 30_000, (draw) => draw.twoModes(5, 400, 0.02)],
    ['soon after the start', 60, (draw) => draw.logNormal(400, 0.3)],
  ])('%s', (_, before, slow) => {
    const draw = distributions(2);
    const traffic = route();
    traffic.run(before, 1, () => draw.logNormal(5, 0.3));
    traffic.run(20_000, 1, () => slow(draw));
    const warnings = said(traffic, traffic.name).filter((each) => each.properties.before);
    expect(warnings).toMatchObject([{ level: 'warn', kind: 'message' }]);
    expect(warnings[0].message).toMatch(/Slower than it was: usual = .*, before = [45]\.\d ms/);
    expect(traffic.run(10_000, 1, () => slow(draw))).toBeLessThan(10);

    traffic.run(30_000, 1, () => draw.logNormal(5, 0.3));
    expect(kinds(traffic.request(1, () => 400))).toEqual(['call', 'request']);
  });

  test('when it creeps, and no request is ever overtime', () => {
    const { logNormal } = distributions(3);
    const traffic = route({ gapMs: 100 });
    let median = 50;
    expect(traffic.run(100_000, 1, () => logNormal((median *= 1.000_01), 0.2))).toBe(0);
    expect(said(traffic, traffic.name).map((each) => each.properties.usual.p50Ms)).toEqual([
      expect.toSatisfy((ms) => ms > 70 && ms < 90),
      expect.toSatisfy((ms) => ms > 110 && ms < 150),
    ]);
  });

  test('when it is spread over so many call sites that few of them show it', () => {
    const { twoModes } = distributions(4);
    const traffic = route({ sites: 10, gapMs: 100 });
    traffic.run(8000, 10, () => 40);
    traffic.run(5000, 10, () => twoModes(40, 250, 0.002));
    expect(said(traffic, traffic.name).map(({ message }) => message)).toEqual([
      expect.stringContaining('slow calls have become usual beneath it'),
    ]);
  });

  test('but not for a very busy call site of which a few calls a minute are always slow', () => {
    const history = new History();
    const slowdowns = [];
    for (let n = 1; n < 1_500_000; n++) {
      if (history.add(n > 100_000 && n % 4000 === 0 ? 150 : 1, n / 2)) slowdowns.push(n);
    }
    expect([history.thresholdMs, slowdowns]).toEqual([100, []]);
  });

  test('but not with a fixed threshold, which learns nothing away', () => {
    const { run, messages } = route({ executionTimeThreshold: 200 });
    run(1000, 1, () => 5);
    expect([run(10_000, 1, () => 400), messages]).toEqual([10_000, []]);
  });
});
