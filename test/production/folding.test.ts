import { setImmediate as turn, setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import { awaited, getLogger, middleware, withActivity, wrap } from 'overtime-apm';
import { describe, expect, test, vi } from 'vitest';
import { capture, serve } from '../support/capture.js';

const RECORDER = { level: 'info', recorder: true };
const range = (length) => Array.from({ length }, (_, n) => n);
const of = (records, source, kind) => records.filter((r) => r.source === source && r.kind === kind);
const begun = (records, source) => of(records, source, 'start').map(({ args }) => args.n);
/** The last word on each fold. */
const folds = (records, name) => [
  ...new Map(
    records
      .filter(({ fold }) => fold?.name === name)
      .map(({ spanId, fold }) => [spanId + fold.startOffsetMs, fold]),
  ).values(),
];
const bytes = (records) => Buffer.byteLength(records.map((r) => JSON.stringify(r)).join('\n'));

/** The calls and awaits that have a record, but none of their end. */
function unended(records) {
  const key = ({ spanId, awaited }) => `${spanId} ${awaited?.asyncCallId ?? ''}`;
  const ended = new Set(records.filter((r) => r.outcome || r.kind === 'resuming').map(key));
  const opened = records.filter(({ kind }) => kind === 'start' || kind === 'awaiting');
  return opened.filter((r) => !ended.has(key(r)) || !ended.has(`${r.spanId} `));
}

/** Runs `work` in an activity that then fails, so that the recorder writes its tree. */
const job = (work) =>
  withActivity('job', async () => {
    await work();
    throw new Error('late');
  }).catch((error) => expect(error.message).toBe('late'));

async function request(work) {
  const url = await serve((req, res) =>
    middleware(req, res, async () => {
      await work();
      res.writeHead(500).end();
    }),
  );
  await fetch(url);
}

const step = wrap(function step(n, _row) {
  return n;
});

describe.each([
  ['with the recorder', RECORDER],
  ['at level debug', {}],
])('%s', (_, options) => {
  const compact = (more) => capture({ compact: true, outgoing: false, ...options, ...more });

  test('a loop of 700 calls with a row as argument leaves under 100 KB: the first, the slowest and the failed', async () => {
    const { records, closed } = await compact();
    const row = Object.fromEntries(range(20).map((n) => [`column${n}`, 'some text '.repeat(6)]));
    const find = wrap(async function find(n, given) {
      await awaited(n === 333 ? delay(150) : Promise.resolve(), 'db.query');
      if (n === 500) throw new Error('no such row');
      return given;
    });
    await request(async () => {
      for (const n of range(700))
        await awaited(
          find(n, row).catch(() => {}),
          'find',
        );
    });
    await closed();
    expect(bytes(records)).toBeLessThan(100_000);
    const last = records.findLast((r) => r.fold?.kind === 'call');
    expect(last.message).toMatch(/^find ×700 \| Folded: omitted = 69\d, total = .*, failed = 1\.$/);
    expect(last.fold.omitted).toBe(700 - begun(records, 'find').length);
    expect(begun(records, 'find')).toEqual(expect.arrayContaining([0, 1, 500]));
    const durations = records
      .filter((r) => r.source === 'find' && r.outcome)
      .map((r) => r.durationMs);
    expect(Math.max(...durations)).toBe(last.fold.maxMs);
    expect(last.fold.maxMs).toBeGreaterThan(140);
    expect(of(records, 'find', 'awaiting')).toHaveLength(durations.length);
    expect(records.findLast((r) => r.fold?.kind === 'await').fold.count).toBe(700);
    expect(unended(records)).toEqual([]);
  });

  test('arguments are written once, and again by a failure', async () => {
    const { records } = await compact();
    const load = wrap(async function load(id) {
      await awaited(turn(), 'pause');
      if (id === 'bad') throw new Error('no');
    });
    await job(() => load('good').then(() => load('bad').catch(() => {})));
    const loads = records.filter(({ source }) => source === 'load');
    expect(loads.map(({ message, args }) => [message.split(' | ')[0], args?.id])).toEqual([
      ['load("good")', 'good'],
      ...range(3).map(() => ['load(…)', undefined]),
      ['load("bad")', 'bad'],
      ...range(2).map(() => ['load(…)', undefined]),
      ['load("bad")', 'bad'],
    ]);
  });

  test('interleaved and nested loops are folded, each by itself', async () => {
    const { records } = await compact();
    const other = wrap(function other(_n) {});
    const outer = wrap(function outer(_n) {
      for (const n of range(30)) other(step(n));
    });
    await job(() => range(30).forEach((n) => outer(n)));
    const shown = of(records, 'outer', 'start').length;
    expect(folds(records, 'outer')).toMatchObject([{ count: 30, omitted: 30 - shown }]);
    for (const name of ['step', 'other'])
      expect(folds(records, name).map(({ count }) => count)).toEqual(range(shown).map(() => 30));
    expect(records.length).toBeLessThan(150);
  });

  test('parallel calls count their shared time once', async () => {
    const { records } = await compact();
    const find = wrap((_n) => delay(20), { name: 'find' });
    await job(() =>
      awaited(
        Promise.all(range(300).map(wrap(async (n) => await find(n), { name: 'one' }))),
        'all',
      ),
    );
    const [fold] = folds(records, 'one');
    expect(fold.count).toBe(300);
    expect(fold.totalMs).toBeGreaterThanOrEqual(fold.maxMs);
    expect(fold.totalMs).toBeLessThanOrEqual(records.at(-1).durationMs);
    expect(records.length).toBeLessThan(60);
  });

  test('of many failures, five and the last are written, and the rest are counted in a warning', async () => {
    const { records } = await compact();
    const save = wrap(async function save(n) {
      if (n >= 50) throw new Error(`refused ${n}`);
    });
    await job(async () => {
      for (const n of range(200)) await save(n).catch(() => {});
    });
    const failed = of(records, 'save', 'failure').map(({ args }) => args.n);
    expect(failed).toEqual(expect.arrayContaining([50, 51, 52, 53, 54, 199]));
    expect(failed.length).toBeLessThan(12);
    expect(of(records, 'save', 'folded').at(-1)).toMatchObject({
      level: 'warn',
      fold: { count: 200, failed: 150, warnings: 150 - failed.length },
    });
  });

  test('no message at the level is lost, and a warning shows its call', async () => {
    const { records } = await compact();
    const log = getLogger('app');
    const check = wrap(function check(n) {
      log[n === 40 ? 'warn' : 'info']('Row {N}', n);
    });
    await job(() => range(100).forEach((n) => check(n)));
    expect(of(records, 'app', 'message')).toHaveLength(100);
    expect(begun(records, 'check')).toContain(40);
  });

  test('a call is kept for what it left running, when that fails', async () => {
    const { records } = await compact();
    const sends = [];
    const send = wrap(async function send(n) {
      await turn();
      if (n === 70) throw new Error('bounced');
    });
    const notify = wrap(function notify(n) {
      sends.push(send(n).catch(() => {}));
    });
    await job(() => Promise.all(range(100).map((n) => notify(n)) && sends));
    expect(begun(records, 'notify')).toContain(70);
    expect(begun(records, 'send')).toEqual(begun(records, 'notify'));
    expect([records.length < 60, unended(records)]).toEqual([true, []]);
  });

  test('a repeat that hangs is shown, while its loop has not ended', async () => {
    const { records } = await compact({ profiles: { Strict: { executionTimeThreshold: 550 } } });
    let release;
    const lock = wrap(
      (n) => (n === 60 ? new Promise((resolve) => (release = resolve)) : undefined),
      {
        name: 'lock',
        profile: 'Strict',
      },
    );
    const done = job(async () => {
      for (const n of range(100)) await lock(n);
    });
    await vi.waitUntil(
      () => of(records, 'lock', 'stillRunning')[0] && folds(records, 'lock')[0],
      20_000,
    );
    expect(begun(records, 'lock')).toContain(60);
    expect(folds(records, 'lock')).toMatchObject([{ count: 61, running: 1 }]);
    release();
    await done;
    expect(folds(records, 'lock')).toMatchObject([{ count: 100, overtime: 1, running: undefined }]);
  });

  test.each([20, 590])('a secret that only folded call %i knew is still masked', async (which) => {
    const { records } = await compact();
    const logIn = wrap(function logIn(_n, password) {
      return { sessionToken: `Tk9${password.split('').reverse().join('')}` };
    });
    await job(() => {
      const results = range(600).map((n) =>
        n < 10 ? undefined : logIn(n, n % 10 ? '' : `hunter-${n}-two`),
      );
      step(`hunter-${which}-two and ${results[which].sessionToken}`);
    });
    expect(begun(records, 'step')).toEqual(['[redacted] and [redacted]']);
  });

  test('a long loop does not hide the secrets of the next one', async () => {
    const { records } = await compact();
    const parse = wrap(function parse(_text) {});
    const logIn = wrap(function logIn(_password) {});
    await job(() => {
      range(2100).forEach((n) => parse(`line ${n}`));
      range(20).forEach((n) => logIn(`hunter-${n}-two`));
      step(range(20).map((n) => `hunter-${n}-two`));
    });
    expect(begun(records, 'step')).toEqual([range(20).map(() => '[redacted]')]);
  });

  test('a secret that only a call beyond the size limit knew is still masked', async () => {
    const profiles = { Strict: { executionTimeThreshold: 1 } };
    const { closed, messages } = await compact({ profiles });
    const calls = range(250).map((n) => wrap((_text) => {}, { name: `call${n}` }));
    const logIn = wrap(function logIn(_password) {
      return { sessionToken: 'Tk9owt7retnuh' };
    });
    const fail = wrap(function fail(text) {
      throw new Error(text);
    });
    await request(() => {
      for (const call of calls) call('some text '.repeat(100));
      const { sessionToken } = logIn('hunter-two');
      // A slow call has the recorder write its tree.
      wrap(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5), {
        name: 'pause',
        profile: 'Strict',
      })();
      expect(() => fail(`hunter-two or ${sessionToken}`)).toThrow('hunter-two');
    });
    await closed();
    expect(messages().join()).toContain('The tree has reached 256 KB');
    expect(messages().join()).toContain('fail("[redacted] or [redacted]")');
  });

  test('yields are folded', async () => {
    const { records } = await compact();
    const rows = wrap(function* rows() {
      yield* range(500);
    });
    await job(() => [...rows()]);
    expect(folds(records, 'rows')).toMatchObject([{ kind: 'yield', count: 500 }]);
    expect(records.length).toBeLessThan(20);
  });

  test('a tree of many different calls stops at 256 KB, with whole calls', async () => {
    const { records, closed, messages } = await compact();
    const calls = range(250).map((n) =>
      wrap(async (_text) => await awaited(Promise.resolve(), 'next'), { name: `call${n}` }),
    );
    await request(() => Promise.all(calls.map((call) => call('some text '.repeat(100)))));
    await closed();
    expect(bytes(records)).toSatisfy((size) => size > 256_000 && size < 350_000);
    expect(unended(records)).toEqual([]);
    expect(messages()).toContain(
      'The tree has reached 256 KB, so further calls are cut from here.',
    );
    const written = records.filter(({ activity }) => activity === 'call').length;
    expect(messages()).toContain(
      `${1000 - written} records of this request were cut for the size of its tree.`,
    );
  });

  test('in any tree, every call is written whole or counted, and nothing stays held', async () => {
    const { records, diagnostics } = await compact({ sampling: { ratio: 0 } });
    const made = new Map();
    const sites = range(3).map((n) => wrap((_id, plan) => run(_id, plan), { name: `f${n}` }));
    let lastId = 0;
    async function run(id, { loops, fails }) {
      for (const { site, times, isParallel, inner } of loops) {
        const key = `${id} f${site}`;
        made.set(key, (made.get(key) ?? 0) + times);
        const call = () => sites[site](++lastId, inner).catch(() => {});
        if (isParallel) await Promise.all(range(times).map(call));
        else for (let n = 0; n < times; n++) await awaited(call(), 'call');
      }
      if (fails) throw new Error('planned');
    }
    const plan = (depth) =>
      fc.record({
        fails: fc.integer({ min: 0, max: 4 }).map((n) => n === 0),
        loops:
          depth === 0
            ? fc.constant([])
            : fc.array(
                fc.record({
                  site: fc.nat(2),
                  times: fc.integer({ min: 1, max: 9 }),
                  isParallel: fc.boolean(),
                  inner: plan(depth - 1),
                }),
                { maxLength: 2 },
              ),
      });
    const property = fc.asyncProperty(plan(2), async (root) => {
      records.length = 0;
      await job(() => sites[0](++lastId, root).catch(() => {}));
      expect(unended(records)).toEqual([]);
      expect(diagnostics().recorder).toMatchObject({ heldRecords: 0, heldSpans: 0 });
      if (records.some(({ source }) => source === 'overtime-apm')) return;
      const starts = records.filter(
        ({ kind, activity }) => kind === 'start' && activity === 'call',
      );
      for (const { spanId, args } of starts) {
        for (const name of ['f0', 'f1', 'f2']) {
          const written = starts.filter((r) => r.parentSpanId === spanId && r.source === name);
          const within = folds(
            records.filter((r) => r.spanId === spanId),
            name,
          );
          const omitted = within.reduce((sum, fold) => sum + fold.omitted, 0);
          expect(written.length + omitted).toBe(made.get(`${args._id} ${name}`) ?? 0);
        }
      }
    });
    await fc.assert(property, { seed: 13, numRuns: 25 });
  });
});

test('what a loop holds does not grow with it, and the kept spans say what is left out', async () => {
  const { spans, diagnostics } = await capture({
    ...RECORDER,
    compact: true,
    sampling: { ratio: 0 },
  });
  let held;
  await job(() => {
    range(5000).forEach((n) => step(n));
    held = diagnostics().recorder;
  });
  expect(held).toMatchObject({ heldRecords: 7, heldSpans: 3 });
  expect(diagnostics().recorder).toMatchObject({ heldRecords: 0, heldSpans: 0 });
  expect(spans).toHaveLength(4);
  expect(spans.at(-1).attributes).toMatchObject({
    'overtime.dropped_spans': 4997,
    'overtime.folded': expect.stringMatching(/^step ×5,000 [\d.]+ ms$/),
  });
});

test('the records of repeats that never end count as held until their request is over', async () => {
  const { diagnostics } = await capture({ ...RECORDER, compact: true });
  const hang = wrap(() => new Promise(() => {}), { name: 'hang' });
  const held = withActivity('job', () => {
    range(50).forEach(() => hang());
    return diagnostics().recorder.heldRecords;
  });
  expect([held, diagnostics().recorder.heldRecords]).toEqual([51, 0]);
});

test('repeats that run side by side keep to the limits for all requests', async () => {
  const { records, diagnostics } = await capture({
    level: 'info',
    recorder: { maxTotal: 500 },
    sampling: { ratio: 0 },
    compact: true,
  });
  const steps = range(12).map((n) => wrap(() => {}, { name: `step${n}` }));
  const item = wrap(async function item() {
    for (const each of steps) each();
    await turn();
  });
  let held;
  await job(() => {
    const items = range(9000).map(() => item());
    held = diagnostics().recorder;
    return Promise.all(items);
  });
  expect(held.heldRecords).toBeLessThanOrEqual(2 * 500);
  expect(held.heldSpans).toBeLessThanOrEqual(100_000);
  expect(diagnostics().recorder).toMatchObject({ heldRecords: 0, heldSpans: 0 });
  expect(records.some(({ message }) => message.startsWith('The recorder was full'))).toBe(true);
  expect(unended(records)).toEqual([]);

  records.length = 0;
  await job(() => range(100).forEach((n) => step(n)));
  expect(folds(records, 'step')[0].omitted).toBeGreaterThan(90);
});

test('a sampled trace keeps every span, and a quick request writes no fold', async () => {
  const { spans, records } = await capture({ ...RECORDER, compact: true });
  withActivity('job', () => range(100).forEach((n) => step(n)));
  expect([spans.length, records]).toEqual([101, []]);
});

test('at level debug, a loop is told of while its caller goes on, with the input as it was', async () => {
  const { records } = await capture({ compact: true });
  const row = { id: 0 };
  await withActivity('job', async () => {
    for (; row.id < 50; row.id++) step(row.id, row);
    await vi.waitUntil(() => folds(records, 'step')[0]?.omitted === 47, 20_000);
  });
  const starts = of(records, 'step', 'start');
  expect(starts.length).toBeGreaterThan(2);
  expect(starts.map(({ args }) => args._row.id)).toEqual(begun(records, 'step'));
});

test('at level debug, the slowest shows its values as they were when it began and ended', async () => {
  const { records } = await capture({ compact: true });
  const pay = wrap(function pay(order) {
    order.state = 'paid';
    if (order.isSlow) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    return order;
  });
  withActivity('job', () =>
    range(20).forEach((n) => (pay({ state: 'new', isSlow: n === 9 }).state = 'sent')),
  );
  expect(of(records, 'pay', 'start').map(({ args }) => args.order.state)).toEqual(
    of(records, 'pay', 'success').map(() => 'new'),
  );
  expect(of(records, 'pay', 'success').map(({ returnValue }) => returnValue.state)).toEqual(
    of(records, 'pay', 'start').map(() => 'paid'),
  );
});

test('a call that outlives its written tree gets its end', async () => {
  const { records } = await capture(RECORDER);
  let later;
  await job(
    () => void (later = wrap(async () => await awaited(turn(), 'turn'), { name: 'send' })()),
  );
  await later;
  await vi.waitUntil(() => of(records, 'send', 'success')[0]);
  expect(unended(records)).toEqual([]);
});
