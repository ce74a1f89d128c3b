import { EventEmitter } from 'node:events';
import { Socket } from 'node:net';
import { inspect } from 'node:util';
import express from 'express';
import fc from 'fast-check';
import Fastify from 'fastify';
import { getLogger, wrap } from 'overtime-apm';
import { expect, test, vi } from 'vitest';
import { capture, serve } from '../support/capture.js';

async function printer(options) {
  const { records } = await capture(options);
  const show = wrap(function show(_value) {});
  return (value) => {
    records.length = 0;
    show(value);
    return {
      text: records[0].message.slice('show('.length, -') | Starting.'.length),
      data: records[0].args._value,
    };
  };
}

class Order {
  id = 7;
}
class Basket extends EventEmitter {}
const cycle = { name: 'loop' };
cycle.self = cycle;
const revoked = Proxy.revocable({}, {});
revoked.revoke();

test.each(
  [
    [
      [1, 'a', null, undefined, true, NaN, -Infinity],
      '[1, "a", null, undefined, true, NaN, -Infinity]',
    ],
    [
      [10n, 10n ** 5000n, Symbol('s'), function named() {}],
      '[10n, [BigInt of over 100 digits], Symbol(s), [Function named]]',
    ],
    [[new Order(), Object.create(null), { 'a-b': 1 }], '[Order {id: 7}, {}, {"a-b": 1}]'],
    [cycle, '{name: "loop", self: [Circular]}'],
    [{ a: { b: { c: { d: { e: 1 } } } } }, '{a: {b: {c: {d: [Object]}}}}'],
    [[new Map([['a', 1]]), new Set([1]), new WeakMap()], '[Map {a: 1}, Set [1], [WeakMap]]'],
    [
      [new Date(0), new Date(NaN), /a+/, Object('boxed')],
      '[1970-01-01T00:00:00.000Z, Invalid Date, /a+/, "boxed"]',
    ],
    [
      [Buffer.alloc(5), new Float64Array(2), new ArrayBuffer(3)],
      '[[Buffer of 5 bytes], [Float64Array of 16 bytes], [ArrayBuffer of 3 bytes]]',
    ],
    [
      [new RangeError('far'), new DOMException('stop', 'AbortError')],
      '[[RangeError: far], [AbortError: stop]]',
    ],
    [
      [
        Promise.resolve(),
        new Socket(),
        new Headers({ a: 'b' }),
        new Response(''),
        (function* () {})(),
      ],
      '[[Promise], [Socket], [Headers], [Response], [Generator]]',
    ],
    [
      [revoked.proxy, Object.create(revoked.proxy), Object.create(Map.prototype)],
      '[[Proxy], {}, Map {}]',
    ],
    ['a\n"b"\x1b[2J\u009b\u2028', '"a\\n\\"b\\"\\u001b[2J\\u009b\\u2028"'],
  ].map(([value, text]) => ({ value, text })),
)('$text', async ({ value, text }) => {
  expect((await printer())(value).text).toBe(text);
});

test("an application's own emitter shows its fields", async () => {
  expect((await printer())(Object.assign(new Basket(), { items: 2 })).text).toMatch(
    /^Basket \{.*items: 2\}$/,
  );
});

test('huge values are cut, and the cut is marked', async () => {
  const print = await printer();
  expect(print(Array(1e9)).text).toMatch(/, … 999999980 more\]$/);
  expect(print('x'.repeat(1e7)).text).toBe(`"${'x'.repeat(1000)}… (10000000 characters)"`);
  expect(print(new Error('x'.repeat(1e6))).text).toMatch(/x… \(1000000 characters\)\]$/);
  let wide = 'leaf';
  for (let level = 0; level < 30; level++) wide = Array(1000).fill(wide);
  expect(print(wide).text.length).toBeLessThan(1200);
  const small = await printer({ values: { maxDepth: 1, maxItems: 2 } });
  expect(small({ a: [1], b: 2, c: 3 })).toEqual({
    text: '{a: [Array], b: 2, … 1 more}',
    data: { a: '[Array]', b: 2, '…': '… 1 more' },
  });
});

test('no getter, trap or conversion method of a value runs', async () => {
  const print = await printer();
  const touched = vi.fn();
  const getter = { get: touched, enumerable: true };
  const traps = new Proxy({}, { get: () => touched });
  class Tricky extends Error {}
  Object.defineProperties(Tricky.prototype, {
    message: getter,
    name: getter,
    [Symbol.toStringTag]: getter,
  });
  class Sized extends Map {}
  Object.defineProperties(Sized.prototype, {
    size: getter,
    entries: getter,
    [Symbol.iterator]: getter,
  });
  const values = [
    Object.defineProperty({}, 'lazy', getter),
    Object.defineProperty([], 0, getter),
    { toJSON: touched, toString: touched, [inspect.custom]: touched },
    new Proxy({}, traps),
    new Proxy(() => {}, traps),
    new Tricky(),
    new Sized(),
  ];
  touched.mockClear();
  expect(print(values).text).toContain('{lazy: [Getter]}');
  getLogger('app').info('{A} {B}', values[3], values[6]);
  expect(touched).not.toHaveBeenCalled();
});

test('a thrown error whose message is computed, as validation libraries do, still has it', async () => {
  const { records } = await capture();
  class Invalid extends Error {
    get message() {
      return 'name: required';
    }
  }
  getLogger('app').error('Refused', new Invalid());
  expect(records[0].error).toMatchObject({ type: 'Invalid', message: 'name: required' });
});

test("frameworks' requests and replies print as tags", async () => {
  const { messages } = await capture({ outgoing: false });
  await fetch(
    await serve(
      express().get(
        '/',
        wrap(function handle(_req, res) {
          res.end();
        }),
      ),
    ),
  );
  await fetch(
    await serve(
      Fastify().get(
        '/',
        wrap(function handle(_request, reply) {
          reply.send();
        }),
      ),
    ),
  );
  const routes = wrap(async function routes(_instance) {});
  await Fastify().register((instance) => routes(instance));
  await routes(Fastify());
  expect(messages().filter((message) => message.endsWith('Starting.'))).toEqual([
    'handle([IncomingMessage], [ServerResponse], [Function next]) | Starting.',
    'handle([Request], [Reply]) | Starting.',
    'routes([Fastify]) | Starting.',
    'routes([Fastify]) | Starting.',
  ]);
});

test('a formatter serves its class and subclasses; its result is redacted and its faults are contained', async () => {
  class Money {
    cents = 250;
  }
  class Tip extends Money {}
  class Account {
    iban = 'DE89';
  }
  class Broken {
    hidden = 'never shown';
  }
  const euros = wrap((money) => `€${money.cents / 100}`);
  const print = await printer({
    formatters: new Map([
      [Money, euros],
      [Account, () => ({ bank: 'A', pin: 1234 })],
      [Broken, () => JSON.parse('{')],
    ]),
  });
  expect(print([new Tip(), new Account(), new Broken()]).text).toBe(
    '[€2.5, {bank: "A", pin: [redacted]}, [Broken]]',
  );
});

test('anything can be passed, returned or thrown: one bounded line, valid JSON, the value unchanged', async () => {
  const { records } = await capture();
  const everything = {
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
    withSparseArray: true,
    withTypedArray: true,
    stringUnit: 'binary',
    maxDepth: 5,
  };
  const echo = wrap((value) => value);
  const hurl = wrap((value) => {
    throw value;
  });
  fc.assert(
    fc.property(fc.anything(everything), (value) => {
      const before = inspect(value, { depth: null });
      records.length = 0;
      echo(value);
      try {
        hurl(value);
      } catch (thrown) {
        expect(Object.is(thrown, value)).toBe(true);
      }
      expect(records.map(({ kind }) => kind)).toEqual(['start', 'success', 'start', 'failure']);
      for (const { message, args } of records) {
        expect(message).toMatch(/^[^\p{Cc}\u2028\u2029]{1,4000}$/u);
        expect(JSON.stringify(JSON.parse(JSON.stringify(args)))).toBe(JSON.stringify(args));
      }
      expect(inspect(value, { depth: null })).toBe(before);
    }),
    { seed: 6, numRuns: 500 },
  );
});
