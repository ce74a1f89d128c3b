import { setImmediate as tick, setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import { configure, flush, withActivity, wrap } from 'overtime-apm';
import { memoryExporter } from 'overtime-apm/testing';
import { afterEach, expect, test, vi } from 'vitest';
import { detached, reader, synchronized, writer } from '../../examples/aspects/synchronized.js';

afterEach(() => vi.useRealTimers());

/** An object whose methods run what they are given, under its lock. */
function guarded(name = 'Box') {
  const method = (key, aspect) => {
    const fn = async (action) => action?.();
    return wrap(Object.defineProperty(fn, 'name', { value: `${name}.${key}` }), aspect);
  };
  return {
    run: method('run', synchronized),
    read: method('read', reader),
    write: method('write', writer),
  };
}

function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, wait: () => opened };
}

/** Work that notes `name(` as it begins and `)` as it ends. */
function journal() {
  const notes = [];
  const work = (name) => async () => {
    notes.push(`${name}(`);
    await tick();
    notes.push(')');
  };
  return { work, text: () => notes.join('') };
}

/** Lets the calls run into each other, then passes the time that a cycle is given to end. */
async function outcomesOf(calls) {
  const outcomes = Promise.allSettled(calls);
  await vi.advanceTimersByTimeAsync(5000);
  return (await outcomes).map((each) => each.reason?.message ?? 'done');
}

test('calls take turns across their awaits, by object, in subclasses and with private fields', async () => {
  class Account {
    #balance = 0;
    async deposit(amount) {
      const balance = this.#balance;
      await tick();
      return (this.#balance = balance + amount);
    }
  }
  class Bonus extends wrap(Account, synchronized) {
    async deposit(amount) {
      return super.deposit(amount + 1);
    }
  }
  const [a, b] = [new (wrap(Bonus, synchronized))(), new Account()];
  const deposits = [a.deposit(10), a.deposit(20), b.deposit(5), b.deposit(5)];
  expect(await Promise.all(deposits)).toEqual([11, 32, 5, 10]);
});

test('a throw half-way releases the lock', async () => {
  const box = guarded();
  const failing = box.run(() => tick().then(() => Promise.reject(new Error('failed'))));
  const next = box.run(() => 'ran');
  await expect(failing).rejects.toThrow('failed');
  expect(await next).toBe('ran');
});

test('a holder re-enters, also through another object, ahead of those who wait', async () => {
  const [a, b, { work, text }] = [guarded(), guarded(), journal()];
  await Promise.all([
    a.run(() => tick().then(() => b.run(() => a.run(work('inner'))))),
    a.run(work('next')),
  ]);
  expect(text()).toBe('inner()next()');
});

test('calls that one holder makes at once take turns too', async () => {
  const [box, { work, text }] = [guarded(), journal()];
  await box.run(() => Promise.all([box.run(work('a')), box.run(work('b'))]));
  expect(text()).toBe('a()b()');
});

test('a call that its caller does not await keeps the lock until it ends', async () => {
  const [box, late, { work, text }] = [guarded(), gate(), journal()];
  await box.run(() => void box.run(() => late.wait().then(work('forgotten'))));
  const next = box.run(work('next'));
  await tick();
  late.open();
  await next;
  expect(text()).toBe('forgotten()next()');
});

test('a callback that outlives the holder queues like any other call', async () => {
  const [box, late, { work, text }] = [guarded(), gate(), journal()];
  let callback;
  await box.run(() => void (callback = late.wait().then(() => box.run(work('callback')))));
  const other = box.run(work('other'));
  late.open();
  await Promise.all([other, callback]);
  expect(text()).toBe('other()callback()');
});

test('a detached call waits for its caller, even a reader', async () => {
  const [box, { work, text }] = [guarded(), journal()];
  let later;
  await box.read(() => {
    later = detached(() => box.write(work('later')));
    return work('caller')();
  });
  await later;
  expect(text()).toBe('caller()later()');
});

test('readers share the lock, and do not overtake a writer', async () => {
  const [box, { work, text }] = [guarded(), journal()];
  await Promise.all(['read', 'read', 'write', 'read', 'read'].map((key) => box[key](work(key))));
  expect(text()).toBe('read(read())write()read(read())');
});

test('a reader reads again while a writer waits, and a writer may read', async () => {
  const [box, { work, text }] = [guarded(), journal()];
  await Promise.all([
    box.read(() => tick().then(() => box.read(work('again')))),
    box.write(() => box.read(work('own'))),
  ]);
  expect(text()).toBe('again()own()');
});

test('a reader that calls a writer is refused', async () => {
  const box = guarded();
  await expect(box.read(() => box.write())).rejects.toThrow(
    'Box.write needs to write, but is called by the reader Box.read.',
  );
  expect(await box.write(() => 'free')).toBe('free');
});

test('what cannot be locked is refused, and leaves the lock free', async () => {
  const box = wrap({ size: () => 1, *items() {}, load: async () => 'free' }, synchronized);
  expect(() => box.size()).toThrow('size cannot wait for a lock, because it is not async.');
  expect(() => [...box.items()]).toThrow('items cannot wait for a lock');
  const { load } = box;
  await expect(load()).rejects.toThrow('load has no object to lock.');
  expect(await box.load()).toBe('free');
});

test('a method that is not async is refused before it runs, also while the lock is held', async () => {
  const [ran, held] = [[], gate()];
  class Box {
    async hold() {
      await held.wait();
    }
    add() {
      ran.push('add');
    }
    promise() {
      return Promise.resolve(ran.push('promise'));
    }
    async *stream() {
      yield ran.push('stream');
    }
  }
  const box = new (wrap(Box, synchronized))();
  async function refusals() {
    expect(() => box.add()).toThrow('Box.add cannot wait for a lock, because it is not async.');
    expect(() => box.promise()).toThrow('Box.promise cannot wait for a lock');
    await expect(box.stream().next()).rejects.toThrow('a lock, because it is a generator.');
  }
  await refusals();
  const holder = box.hold();
  await tick();
  await refusals();
  held.open();
  await Promise.all([holder, box.hold()]);
  expect(ran).toEqual([]);
});

test('the queue has a limit', async () => {
  const [box, held] = [guarded(), gate()];
  const calls = Array.from({ length: 10_001 }, () => box.run(held.wait));
  await expect(box.run()).rejects.toThrow('Box.run: 10000 calls already wait for the lock.');
  held.open();
  await Promise.all(calls);
});

test('a cycle of locks fails one call, names the cycle, and lets the others finish', async () => {
  vi.useFakeTimers();
  const ring = ['A', 'B', 'C'].map(guarded);
  const calls = ring.map((box, index) =>
    box.run(() => Promise.resolve().then(() => ring[(index + 1) % 3].write())),
  );
  expect(await outcomesOf(calls)).toEqual([
    'done',
    'done',
    'Deadlock: A.write waits for the lock held by A.run, which waits for B.write, ' +
      'which waits for the lock held by B.run, which waits for C.write, ' +
      'which waits for the lock held by C.run, which waits for A.write. ' +
      'If one of these calls is not awaited, start it with detached().',
  ]);
});

test('a cycle through a writer that only waits is found', async () => {
  vi.useFakeTimers();
  const [a, b, go] = [guarded('A'), guarded('B'), gate()];
  const calls = [
    a.read(() => go.wait().then(() => b.run())),
    a.write(),
    b.run(() => go.wait().then(() => a.read())),
  ];
  go.open();
  expect(await outcomesOf(calls)).toEqual(['done', 'done', expect.stringMatching(/^Deadlock: /)]);
});

test('a long wait is no deadlock, nor is a cycle through a call that is not awaited', async () => {
  vi.useFakeTimers();
  const [a, b] = [guarded(), guarded()];
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  let forgotten;
  const calls = [
    b.run(() => sleep(10).then(() => a.run(() => sleep(3000)))),
    a.run(() => ((forgotten = b.run()), sleep(100))),
  ];
  await vi.advanceTimersByTimeAsync(0);
  expect(await outcomesOf([...calls, forgotten])).toEqual(['done', 'done', 'done']);
  expect(vi.getTimerCount()).toBe(0);
});

test('a detached call is never taken for part of a deadlock, however long its caller runs', async () => {
  vi.useFakeTimers();
  const [a, b] = [guarded(), guarded()];
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  let later;
  const calls = [
    b.run(() => sleep(10).then(() => a.run())),
    a.run(() => ((later = detached(() => b.run(() => 'ran'))), sleep(3000))),
  ];
  expect(await outcomesOf(calls)).toEqual(['done', 'done']);
  expect(await later).toBe('ran');
});

test('any nesting of calls ends, and a writer never runs beside a stranger', async () => {
  vi.useFakeTimers();
  const { call } = fc.letrec((tie) => ({
    call: fc.record({
      box: fc.nat(2),
      key: fc.constantFrom('read', 'write', 'write'),
      calls: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(tie('call'), { maxLength: 2 })),
    }),
  }));
  const property = fc.asyncProperty(fc.array(call, { maxLength: 5 }), async (plans) => {
    const boxes = ['A', 'B', 'C'].map(guarded);
    const inside = new Set();
    async function work(plan, callers) {
      const strangers = [...inside].filter((it) => it.box === plan.box && !callers.includes(it));
      expect(strangers.filter((it) => it.key === 'write' || plan.key === 'write')).toEqual([]);
      inside.add(plan);
      await Promise.resolve();
      await Promise.all(plan.calls.map((each) => run(each, [...callers, plan])));
      inside.delete(plan);
    }
    async function run(plan, callers) {
      try {
        await boxes[plan.box][plan.key](() => work(plan, callers));
      } catch (error) {
        expect(error.message).toMatch(/^Deadlock|needs to write/);
      }
    }
    const ended = Promise.all(plans.map((plan) => run(plan, [])));
    await vi.runAllTimersAsync();
    await ended;
    expect(inside.size).toBe(0);
  });
  await fc.assert(property, { seed: 16, numRuns: 150 });
});

test('the wait for a lock is in the breakdown of the call that waited', async () => {
  const memory = memoryExporter();
  configure({ exporters: [memory], profiles: { Default: { executionTimeThreshold: 5 } } });
  const [box, held] = [guarded(), gate()];
  const holder = box.run(held.wait);
  const began = performance.now();
  const job = withActivity('job', () => box.write());
  await tick();
  // A part with a small share is not listed, so the wait must outlast a slow start.
  await delay(20 + performance.now() - began);
  held.open();
  await Promise.all([holder, job]);
  await flush();
  const { breakdown } = memory.records.find((each) => each.source === 'job' && each.breakdown);
  expect(breakdown.parts.map(({ name }) => name)).toEqual(['lock for Box.write']);
});
