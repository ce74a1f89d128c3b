import { describe, expect, test } from 'vitest';
import { plan } from '../../src/weaver/plan.js';
import { isWoven, Rules } from '../../src/weaver/rules.js';
import { weave } from '../../src/weaver/weave.js';
import { EVERYTHING } from './woven-project.js';

function matches(apply, code, file = '/app/src/orders.ts') {
  return plan({ code, file }, new Rules(apply, '/app'))?.matches ?? [];
}

function selected(apply, code, file?) {
  const woven = matches(apply, code, file).filter(({ decision }) => isWoven(decision));
  return woven.map(({ origin }) => origin.binding.name);
}

const ORDERS = `class Orders {
  constructor() {}
  async load() {}
  list() {}
  static create() {}
  protected audit() {}
  private lock() {}
  #secret() {}
  get total() { return 1; }
  set total(value) {}
}
function price() {}`;

describe('names', () => {
  test.each([
    ['function a() { function b() {} }', ['a', 'b']],
    ['export const a = () => {}, b = function c() {}', ['a', 'b']],
    ['const a = (async () => {}) as Handler', ['a']],
    ['export default function () {}', ['orders']],
    ['export default class { a() {} }', ['orders.a']],
    ['const A = class { a = () => {}; [Symbol.iterator]() {} }', ['A.a', 'A.[Symbol.iterator]']],
    [
      'const repo = Object.freeze({ a() {}, b: () => {}, c: { d() {} } })',
      ['repo.a', 'repo.b', 'repo.c.d'],
    ],
    ['function make() { return { a() {}, b: () => {} }; }', ['make', 'make.a', 'make.b']],
    ['exports.a = () => {}; module.exports.b = () => {}', ['a', 'b']],
    ['module.exports = { a() {}, b: function () {} }', ['a', 'b']],
    ['module.exports = function () {}', ['orders']],
    ['function A() { this.a = () => {}; } A.prototype.b = function () {}', ['A', 'A.a', 'A.b']],
    ['A.prototype = { a() {} }', ['A.a']],
    ['const a = wrap(async function b() {})', ['a']],
    ['function a(): void; function a(b?) {} declare function c(): void', ['a']],
  ])('%s', (code, names) => expect(selected([{}], code)).toEqual(names));

  test('inline callbacks have none', () => {
    const code = `items.map((item) => item); page.evaluate(function named() {}); (() => {})();
      subscribe({ next: () => {} }); const list = [() => {}]; const either = a || (() => {});
      const { fallback = () => {} } = options; Object.defineProperty(a, 'b', { get() {} });`;
    expect(selected([{}], code)).toEqual([]);
  });
});

describe('members and filters', () => {
  test.each([
    [{}, ['load', 'list', 'create', 'audit', 'price']],
    [{ members: 'Orders.*' }, ['load', 'list', 'create', 'audit']],
    [{ members: ['*.l??t', 'price'] }, ['list', 'price']],
    [{ members: 'load' }, []],
    [{ members: 'regex:\\.l(oad|ock)$' }, ['load']],
    [
      { members: ['Orders.lock', '*.constructor', 'Orders.#*'] },
      ['constructor', 'lock', '#secret'],
    ],
    [{ members: 'Orders.total' }, ['get total', 'set total']],
    [{ members: '*.set *' }, ['set total']],
    [{ kind: ['constructor', 'function'] }, ['constructor', 'price']],
    [{ kind: 'accessor' }, ['get total', 'set total']],
    [{ visibility: 'private' }, ['lock', '#secret']],
    [{ visibility: 'public', kind: 'method', async: false }, ['list', 'create']],
    [{ async: true }, ['load']],
  ])('%j', (rule, names) => {
    expect(selected([rule], ORDERS).map((name) => name.replace('Orders.', ''))).toEqual(names);
  });
});

test('later rules win, and aspects add up', () => {
  const apply = [
    { ...EVERYTHING, profile: 'A' },
    { members: 'Orders.*', exclude: true },
    { members: '*.l*', profile: 'B' },
    { members: ['*.load', '*.create', 'price'], aspects: ['x', 'y'] },
    { members: 'price', aspects: 'x', exclude: true },
  ];
  const decisions = matches(apply, ORDERS)
    .filter(({ decision }) => isWoven(decision))
    .map(({ origin, decision }) => [origin.binding.name, decision.profile, decision.aspects]);
  expect(decisions).toEqual([
    ['Orders.load', 'B', ['x', 'y']],
    ['Orders.list', 'B', []],
    ['Orders.create', undefined, ['x', 'y']],
    ['price', 'A', ['y']],
  ]);
});

test.each([
  [undefined, '/app/.hidden/a.js', true],
  [undefined, '/elsewhere/a.js', false],
  [undefined, '/app/node_modules/pg/a.js', false],
  ['**', '/app/src/node_modules/pg/a.js', false],
  ['./src/**', '/app/src/deep/a.js', true],
  ['src\\deep\\*.js', '/app/src/deep/a.js', true],
  ['src/', '/app/src/deep/a.js', true],
  ['src', '/app/srcs/a.js', false],
  ['/app/src/**', '/app/src/a.js', true],
  ['src/[id]/*.js', '/app/src/[id]/a.js', true],
  ['../shared/**', '/shared/a.js', true],
  [['src/**', '!**/*.test.js'], '/app/src/a.test.js', false],
  [['!**/*.test.js'], '/app/src/a.js', true],
  ['node_modules/pg/**', '/app/node_modules/.pnpm/pg@8/node_modules/pg/a.js', true],
  ['node_modules/pg/**', '/node_modules/pg/a.js', true],
  ['node_modules/pg/**', '/app/node_modules/pg-pool/a.js', false],
])('files %j and %s: %s', (files, file, covered) => {
  expect(selected([{ files }], 'function a() {}', file)).toEqual(covered ? ['a'] : []);
});

test('a comment opts out a function, a class or a file', () => {
  const code = `
    // overtime-ignore: it is sent to the browser
    export function a() { function nested() {} }
    /* overtime-ignore */ /** Documented. */ const b = () => {};
    function c() { // overtime-ignore
    }
    /**
     * overtime-ignore
     */
    @injectable export class D { d() {} }
    class E {
      // overtime-ignore
      @log e() {}
      kept() { const text = '// overtime-ignore'; }
    }
    // overtime-ignored is another word
    function alsoKept() {}`;
  expect(selected([{}], code)).toEqual(['E.kept', 'alsoKept']);
  expect(selected([{}], `// overtime-ignore-file\n${code}`)).toEqual([]);
});

describe('what cannot be woven', () => {
  const noticesOf = (code, files = '**') => {
    const notices = [];
    const options = {
      rules: new Rules([{ files }], '/app'),
      onMatch() {},
      onNotice: (text) => notices.push(text),
    };
    expect(weave({ code, file: '/app/a.js' }, options)).toBeUndefined();
    return notices;
  };

  test('is left alone, with the reason', () => {
    expect(noticesOf('function a() {\n oops(;\n}')).toEqual([
      expect.stringMatching(/^a\.js is not woven: .* on line 2\.$/),
    ]);
    expect(noticesOf(`function a() { 'use server'; }`)).toEqual([
      'a (a.js:1) is not woven: it has a directive for a compiler.',
    ]);
    expect(noticesOf(`function a() {}//${'x'.repeat(10 * 2 ** 20)}`)).toEqual([
      'a.js is not woven: it is larger than 10 MiB.',
    ]);
    expect(noticesOf('let $woven = 1; function a() {}')).toEqual([
      'a.js is not woven: it uses the name $woven, which woven code needs.',
    ]);
  });

  test('is not even parsed where no rule covers it', () => {
    expect(noticesOf('oops(;', 'src/**')).toEqual([]);
  });
});
