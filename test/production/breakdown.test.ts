import { setTimeout as delay } from 'node:timers/promises';
import { awaited, withActivity, wrap } from 'overtime-apm';
import { expect, test } from 'vitest';
import { capture } from '../support/capture.js';

const find = wrap((ms) => delay(ms), { name: 'Repo.find' });

/** The warning about a job that runs `work` under a low threshold. */
async function warningFor(work, meanwhile = () => {}) {
  const { records } = await capture({
    level: 'warn',
    profiles: { Default: { executionTimeThreshold: 0 }, Strict: { executionTimeThreshold: 20 } },
  });
  const job = withActivity('job', work, { profile: 'Strict' });
  meanwhile();
  await job;
  const [record] = records;
  const { parts, selfMs } = record.breakdown;
  // Parts below one percent are not listed.
  expect(parts.reduce((sum, part) => sum + part.ms, selfMs) / record.durationMs).toSatisfy(
    (share) => share > 0.97 && share < 1.001,
  );
  return record;
}

test('an N+1 loop shows as a count, however long it is', async () => {
  const { message, breakdown } = await warningFor(async () => {
    for (let n = 0; n < 300; n++) await awaited(find(0), 'repo.find');
  });
  expect(breakdown.parts[0]).toMatchObject({ name: 'Repo.find', kind: 'call', count: 300 });
  expect(message).toContain('Time: Repo.find ×300 ');
});

test('one slow await is named, also from two levels above it', async () => {
  const charge = wrap(() => awaited(delay(300), 'gateway.post'), { name: 'Payments.charge' });
  const checkOut = wrap(async function checkOut() {
    await find(1);
    await charge();
  });
  expect((await warningFor(checkOut)).message).toMatch(
    /Time: checkOut [\d.]+ ms > Payments\.charge [\d.]+ ms > await gateway\.post [\d.]+ ms, self /,
  );
});

test('a request that another one held up is told so, and by which call', async () => {
  const render = wrap(function render() {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);
  });
  const { message, breakdown } = await warningFor(
    () => find(5),
    () =>
      withActivity(
        'report',
        wrap(() => render()),
        { requestId: 'other' },
      ),
  );
  expect(breakdown.blockedMs).toBeGreaterThan(350);
  expect(message).toMatch(/; event loop blocked [\d.]+ ms by render in request other\.$/);
});

test('parallel children are not counted twice, and the one waited for gets the time', async () => {
  const audit = wrap(function audit() {
    return delay(10);
  });
  const { breakdown } = await warningFor(() =>
    Promise.all([find(200), find(200), audit(), find(200)]),
  );
  expect(breakdown.parts[0]).toMatchObject({ name: 'Repo.find', count: 3 });
});

test('a child that is still open when its parent gives up has the time', async () => {
  const stuck = wrap(function stuck() {
    return new Promise(() => {});
  });
  const { breakdown } = await warningFor(() => Promise.race([stuck(), delay(100)]));
  expect(breakdown.parts[0].name).toBe('stuck');
});

test.each([
  [undefined, 20, 'Overtime: 20 shown, and 1,480 more'],
  ['all', 1500, undefined],
])(
  'with overtimeRepeats %s, 1,500 slow calls give %i warnings',
  async (overtimeRepeats, shown, summary) => {
    const { records, spans, flush } = await capture({
      level: 'warn',
      overtimeRepeats,
      profiles: { Default: { executionTimeThreshold: 1 } },
    });
    await Promise.all(Array.from({ length: 1500 }, () => find(5)));
    await flush();
    const mine = records.filter(({ source }) => source === 'Repo.find');
    expect(mine.filter(({ kind }) => kind === 'overtime')).toHaveLength(shown);
    expect(mine.find(({ kind }) => kind === 'message')?.message.slice(0, summary.length)).toBe(
      summary,
    );
    expect(spans.filter((span) => span.attributes['overtime.threshold_ms'] === 1)).toHaveLength(
      1500,
    );
  },
);

test('work that a synchronous call left running counts for the activity that waits for it', async () => {
  const passOn = wrap(function passOn(next) {
    next();
  });
  const { breakdown } = await warningFor(
    () => new Promise((done) => passOn(() => find(100).then(done))),
  );
  expect(breakdown.parts[0].name).toBe('Repo.find');
});
