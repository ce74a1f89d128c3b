import { expect, test } from 'vitest';
import { receiver } from '../support/receiver.js';
import { configWith, EVERYTHING, REGISTER, wovenProject } from './woven-project.js';

async function plainAndWoven(source, more = {}) {
  const app = wovenProject([EVERYTHING], {
    'app.cjs': source,
    'off.json': configWith([EVERYTHING], { level: 'off' }),
    ...more,
  });
  const [plain, woven, off] = await Promise.all([
    app.trace('app.cjs'),
    app.trace([...REGISTER, 'app.cjs']),
    app.trace([...REGISTER, 'app.cjs'], { env: { OVERTIME_CONFIG: 'off.json' } }),
  ]);
  return { plain, woven, off };
}

function expectSame({ plain, woven, off }) {
  const seen = ({ printed, code, stderr }) => ({ printed, code, stderr });
  expect(seen(plain)).toEqual({ printed: [expect.any(String)], code: 0, stderr: '' });
  expect([seen(woven), seen(off)]).toEqual([seen(plain), seen(plain)]);
}

test('a woven file may replace every built-in function', async () => {
  const runs = await plainAndWoven(`'use strict';
    const { apply, ownKeys, getOwnPropertyDescriptor } = Reflect;
    const types = [Array, Date, Error, Function, Map, Number, Object, Promise, RegExp, Set, String, Symbol, WeakMap, WeakSet];
    const owners = [JSON, Math, Reflect, ...types, ...types.map((type) => type.prototype)];
    const places = owners.flatMap((owner) => ownKeys(owner).map((key) => [owner, key, getOwnPropertyDescriptor(owner, key)]))
      .concat(['setTimeout', 'setImmediate', 'queueMicrotask'].map((key) => [globalThis, key, { value: globalThis[key], writable: true }]))
      .filter(([, key, { value, writable }]) => writable && typeof value === 'function' && key !== 'constructor');
    places.forEach(([owner, key, { value }]) => {
      const replacement = function () { return apply(value, this, arguments); };
      owner[key] = replacement;
    });
    function* count() { yield 1; }
    function find(...ids) { return Promise.resolve(ids); }
    async function load() { for await (const n of count()) return [await find(n, 2), Date.now() > 0]; }
    load().then((result) => find(result)).then((result) => console.log(String(result)));`);
  expectSame(runs);
  expect(runs.woven.started).toEqual(expect.arrayContaining(['load', 'count', 'find']));
});

test('a module may bind the names of the globals', async () => {
  const runs = await plainAndWoven(`const globalThis = null, Symbol = null, JSON = null;
    function first(undefined, Reflect) { return [undefined, Reflect]; }
    console.log(first(1, 2));`);
  expectSame(runs);
  expect(runs.woven.started).toEqual(['first']);
});

test('a recorded call leaves RegExp.$1 and its kin as they were', async () => {
  const runs = await plainAndWoven(`function pad(text) { return text.padStart(4, '0'); }
      function match(text) { return /(x)?(\\d+)-(?=(\\w+))/.test(text); }
      const seen = ['a: 12-cd e', 'no match', '7-7'].map((text) => {
        match(text);
        return [pad(RegExp.$2), RegExp.$1, RegExp.$3, RegExp.$4, RegExp.lastMatch, RegExp.lastParen, RegExp.leftContext, RegExp.rightContext];
      });
      console.log(seen.join('|'));`);
  expectSame(runs);
  expect(runs.woven.started).toContain('pad');
});

test("the application's own AsyncLocalStorage is set by a woven call as before", async () => {
  const runs =
    await plainAndWoven(`const user = new (require('node:async_hooks').AsyncLocalStorage)();
      function signIn(name) { user.enterWith(name); }
      async function handle() { signIn('ada'); const first = user.getStore(); await null; return [first, user.getStore()]; }
      handle().then((names) => console.log(names.join()));`);
  expectSame(runs);
  expect(runs.woven.started).toContain('signIn');
});

test('deep recursion stops being recorded, and says so', async () => {
  const { plain, woven } = await plainAndWoven(`function depth(n) { return n && 1 + depth(n - 1); }
    async function asyncDepth(n) { return n && 1 + (await asyncDepth(n - 1)); }
    asyncDepth(2500).then((n) => console.log(depth(2500), n));`);
  expect(woven.printed).toEqual(plain.printed);
  expect(woven.started.filter((name) => name === 'depth')).toHaveLength(128);
  expect(woven.stderr).toMatch(/^overtime-apm: Calls are nested over 128 deep\..*\n$/);
});

test('a woven listener of beforeExit runs once, and cannot keep the process alive', async () => {
  const collector = await receiver();
  const exporters = [{ type: 'otlp', endpoint: collector.url }];
  const source = `function leave() { console.log('leaving'); } process.on('beforeExit', leave);`;
  expectSame(await plainAndWoven(source));
  const { woven } = await plainAndWoven(source, {
    'postsharp.config.json': configWith([EVERYTHING], { exporters }),
  });
  expect([woven.code, woven.printed.length]).toEqual([0, 4]);
});
