import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import express from 'express';
import { awaited, currentActivity, withActivity, wrap } from 'overtime-apm';
import { describe, expect, test, vi } from 'vitest';
import { capture, serve } from '../support/capture.js';
import { project } from '../support/project.js';

test('synchronous stays synchronous, with the same this, result and error', async () => {
  const { messages } = await capture();
  const error = new TypeError('no such order');
  const shop = {
    find: wrap(function find(id) {
      if (id === 0) throw error;
      return this;
    }),
  };
  expect(shop.find('7')).toBe(shop);
  expect(() => shop.find(0)).toThrow(expect.toSatisfy((thrown) => thrown === error));
  expect(messages()).toEqual([
    'find("7") | Starting.',
    expect.stringMatching(
      /^find\("7"\) \| Succeeded: returnValue = \{find: \[Function find\]\}, executionTime = \d+\.\d\d ms\.$/,
    ),
    'find(0) | Starting.',
    expect.stringMatching(
      /^find\(0\) \| Failed: exception = TypeError: no such order, executionTime = [\d.]+ ms\.$/,
    ),
  ]);
});

test.each([
  ['a function', function plain(_a, _b = 1) {}],
  ['an async function', async (_a, _b, _c) => {}],
  ['a generator', function* steps() {}],
  ['an async generator', async function* stream(_a) {}],
  ['a router', express.Router()],
])('%s reads as before', (_, original) => {
  original.schema = { body: true };
  const read = (fn) => [
    fn.name,
    fn.length,
    fn.constructor.name,
    String(fn),
    Object.keys(fn),
    fn.schema,
  ];
  const wrapped = wrap(original);
  expect([wrapped === original, wrapped.prototype === original.prototype]).toEqual([false, true]);
  expect(read(wrapped)).toEqual(read(original));
});

test('Express still knows a wrapped error handler, and routes added to a wrapped router', async () => {
  await capture();
  const router = wrap(express.Router());
  router.get('/', (_req, _res, next) => next(new Error('handled')));
  const app = express()
    .use(router)
    .use(wrap((error, _req, res, _next) => res.end(error.message)));
  expect(await (await fetch(await serve(app))).text()).toBe('handled');
});

test('a constructor function and a custom promisify survive', async () => {
  function Point(x) {
    this.x = x;
  }
  expect(new (wrap(Point))(3)).toStrictEqual(new Point(3));
  const Shape = wrap(function Shape() {});
  Shape.prototype = { sides: 3 };
  expect([new Shape().sides, new Shape() instanceof Shape]).toEqual([3, true]);
  expect(await promisify(wrap(setTimeout))(1, 'value')).toBe('value');
});

test('a lazy thenable and a promise with extras come back as they are, and nothing runs early', async () => {
  const { records } = await capture();
  const then = vi.fn();
  class Lazy extends Promise {
    then = then;
  }
  const hidden = Object.defineProperty(Promise.resolve(), 'kill', { value() {} });
  for (const value of [
    { then },
    new Lazy(() => {}),
    Object.assign(Promise.resolve(), { cancel() {} }),
    hidden,
  ]) {
    expect(wrap(() => value)() === value).toBe(true);
    withActivity('job', () => void awaited(value, 'query'));
  }
  await delay(1);
  expect(then).not.toHaveBeenCalled();
  expect(records.filter((record) => record.kind === 'success')).toHaveLength(8);
});

test.each([
  ['caught', 'fail().catch(() => {})', 0],
  ['uncaught', 'fail()', 1],
])('a rejecting call that is %s has %s', async (_, call, count) => {
  const app = project({
    'app.mjs': `
      import { wrap } from 'overtime-apm';
      let count = 0;
      if (process.argv[2]) process.on('unhandledRejection', () => count++).on('exit', () => console.error(count));
      const fail = wrap(async function fail() { await 0; throw new Error('boom'); });
      ${call};`,
  });
  const [counted, plain] = await Promise.all([app.run(['app.mjs', 'count']), app.run('app.mjs')]);
  expect(counted.stderr).toBe(`${count}\n`);
  expect(plain.code).toBe(count);
  expect(plain.stdout).toContain('fail() | Failed: exception = Error: boom');
});

test('a stack overflow in timed code is the RangeError that it would be, and tracing goes on', async () => {
  const { stdout, code } = await project({
    'postsharp.config.json': { level: 'error' },
    'app.mjs': `
      import { getLogger, currentActivity, wrap } from 'overtime-apm';
      const dive = wrap(function dive(depth) { return dive(depth + 1); });
      try { dive(0); } catch (error) { getLogger('app').error('{Type} {Context}', error.name, currentActivity()); }`,
  }).run('app.mjs');
  expect([code, stdout]).toEqual([0, expect.stringContaining('app | RangeError undefined')]);
});

describe('objects and classes', () => {
  class Repository {
    #rows = ['a'];
    find(index) {
      return this.#rows[index];
    }
    first() {
      return this.find(0);
    }
  }

  test.each([
    ['an instance', () => wrap(new Repository()), ['Repository.find', 'Repository.first']],
    [
      'a frozen instance',
      () => wrap(Object.freeze(new Repository()), { name: 'db' }),
      ['db.first'],
    ],
    [
      'a class',
      () =>
        new (wrap(
          class Shelf {
            first() {
              return 'a';
            }
          },
        ))(),
      ['Shelf.first'],
    ],
    ['a plain object, twice', () => wrap(wrap({ first: () => 'a' })), ['first']],
  ])('%s has its methods timed', async (_, make, names) => {
    const { spans } = await capture();
    expect(make().first()).toBe('a');
    expect(new Repository().first()).toBe('a');
    expect(spans.map((span) => span.name)).toEqual(names);
  });

  test('a sealed or frozen object keeps its state, its accessors and its private fields', async () => {
    const { spans } = await capture();
    const sealed = Object.seal({
      count: 0,
      add() {
        return ++this.count;
      },
    });
    class Counter {
      #hidden = 5;
      count = 0;
      get hidden() {
        return this.#hidden;
      }
      add() {
        return ++this.count;
      }
      *[Symbol.iterator]() {
        yield this.#hidden;
      }
    }
    const counter = wrap(Object.seal(new Counter()));
    counter.count = 1;
    const state = new WeakMap();
    const frozen = Object.freeze({
      read() {
        return state.get(this);
      },
    });
    state.set(frozen, 'kept');
    expect([
      wrap(sealed).add(),
      counter.add(),
      counter.hidden,
      ...counter,
      wrap(frozen).read(),
    ]).toEqual([1, 2, 5, 5, 'kept']);
    expect(spans.map((span) => span.name)).toEqual(['add', 'Counter.add', 'read']);
  });

  test('a function wrapped twice has one record, by the later options', async () => {
    const { spans } = await capture();
    wrap(
      wrap(() => 1, { name: 'earlier' }),
      { name: 'later' },
    )();
    expect(spans.map((span) => span.name)).toEqual(['later']);
  });

  test('a wrong argument is named', () => {
    expect(() => wrap(undefined)).toThrow('not undefined');
    expect(() => wrap(() => {}, { notlogged: ['a'] })).toThrow('no option "notlogged"');
  });
});

describe('generators', () => {
  test('steps of an async generator keep their context outside the request; a break ends it once', async () => {
    const { records, spans } = await capture();
    const cleanUp = vi.fn(() => currentActivity().name);
    const rows = wrap(async function* rows() {
      try {
        for (;;)
          yield await delay(1).then(
            () => `${currentActivity().name} ${currentActivity().requestId}`,
          );
      } finally {
        cleanUp();
      }
    });
    const generator = withActivity('request', () => rows(), { requestId: 'r1' });
    const seen = [];
    for await (const row of generator) {
      if (seen.push(row, currentActivity()) === 4) break;
    }
    await generator.next();
    expect(seen).toEqual(['rows r1', undefined, 'rows r1', undefined]);
    expect(cleanUp).toHaveReturnedWith('rows');
    expect(records.filter(({ source }) => source === 'rows').map(({ kind }) => kind)).toEqual([
      'start',
      'yield',
      'yield',
      'success',
    ]);
    expect(spans[1].parentSpanId).toBe(spans[0].spanId);
  });

  test('values and errors pass into a generator and out of it', async () => {
    const { messages } = await capture({ profiles: { Default: { includeExecutionTime: false } } });
    const generator = wrap(function* echo(first) {
      try {
        yield yield first;
      } catch (error) {
        yield `caught ${error}`;
      }
    })(1);
    expect(messages()).toEqual([]);
    expect(
      [generator.next(), generator.next(2), generator.throw('x')].map(({ value }) => value),
    ).toEqual([1, 2, 'caught x']);
    expect(() => generator.throw(new Error('last'))).toThrow('last');
    expect([...generator]).toEqual([]);
    expect(messages()).toEqual([
      'echo(1) | Starting.',
      'echo(1) | Yielding: value = 1.',
      'echo(1) | Yielding: value = 2.',
      'echo(1) | Yielding: value = "caught x".',
      'echo(1) | Failed: exception = Error: last.',
    ]);
  });
});
