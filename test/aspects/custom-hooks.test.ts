import { describe, expect, test } from 'vitest';
import { defineAspect, wrap } from '../../dist/esm/index.js';
import { REGISTER, wovenProject } from '../weaver/woven-project.js';

function recorder() {
  const seen = [];
  const aspect = defineAspect({
    onEntry: (call) => seen.push((call.state = `entry ${call.name}(${call.args})`)),
    onSuccess: (_, result) => seen.push(`success ${result}`),
    onException: (_, error) => seen.push(`exception ${error}`),
    onExit: (call) => seen.push(`exit of ${call.state}`),
    onYield: (_, value) => seen.push(`yield ${value}`),
    onResume: () => seen.push('resume'),
  });
  return { seen, aspect };
}

describe('boundary hooks', () => {
  test('surround a synchronous call, which stays synchronous', () => {
    const { seen, aspect } = recorder();
    const half = wrap(function half(n) {
      if (n % 2) throw 'odd';
      return n / 2;
    }, aspect);
    expect([half(4), half.name, half.length]).toEqual([2, 'half', 1]);
    expect(() => half(3)).toThrow('odd');
    expect(seen).toEqual([
      ...['entry half(4)', 'success 2', 'exit of entry half(4)'],
      ...['entry half(3)', 'exception odd', 'exit of entry half(3)'],
    ]);
  });

  test('wait for a promise, and leave a lazy thenable alone', async () => {
    const { seen, aspect } = recorder();
    const pass = wrap((value) => value, aspect);
    const pending = pass(Promise.reject('late'));
    expect(seen).toHaveLength(1);
    await expect(pending).rejects.toBe('late');
    expect(seen[1]).toBe('exception late');
    const lazy = Object.defineProperty({}, 'then', { value: expect.unreachable });
    expect(pass(lazy) === lazy).toBe(true);
  });

  test.each([
    function* steps() {
      return yield yield 1;
    },
    async function* steps() {
      return yield yield 1;
    },
  ])('follow the steps of a generator, and end once', async (fn) => {
    const { seen, aspect } = recorder();
    const steps = wrap(fn, aspect);
    const whole = steps();
    const values = [
      await whole.next(),
      await whole.next(2),
      await whole.next(3),
      await whole.next(),
    ];
    expect(values.map(({ value }) => value)).toEqual([1, 2, 3, undefined]);
    expect(seen.splice(0).slice(1, -1)).toEqual([
      'yield 1',
      'resume',
      'yield 2',
      'resume',
      'success 3',
    ]);

    const closed = steps();
    await closed.next();
    expect(await closed.return('early')).toEqual({ value: 'early', done: true });
    expect(seen.splice(0).slice(2)).toEqual([
      'resume',
      'success undefined',
      'exit of entry steps()',
    ]);

    const thrown = steps();
    await thrown.next();
    await expect(async () => thrown.throw('in')).rejects.toBe('in');
    expect(seen.slice(2)).toEqual(['resume', 'exception in', 'exit of entry steps()']);
  });

  test('may refuse a call, which an async function turns into a rejection', async () => {
    const refuse = defineAspect({
      onEntry() {
        throw new Error('refused');
      },
      onExit: () => expect.unreachable(),
    });
    expect(wrap(() => expect.unreachable(), refuse)).toThrow('refused');
    await expect(wrap(async () => {}, refuse)()).rejects.toThrow('refused');
  });
});

test('an interceptor changes the arguments or the result, and may call again or never', async () => {
  const doubling = defineAspect({
    intercept: ({ args }, proceed) => `<${proceed([args[0] * 2])}>`,
  });
  const counter = wrap({ step: 1, add(n) { return n + this.step; } }, doubling); // prettier-ignore
  expect(counter.add(2)).toBe('<5>');

  let attempts = 0;
  const retry = defineAspect({ intercept: (_, proceed) => proceed().catch(() => proceed()) });
  expect(await wrap(async () => (++attempts < 2 ? Promise.reject() : attempts), retry)()).toBe(2);
  await expect(wrap(async () => 1, defineAspect({ intercept: () => 2 }))()).resolves.toEqual(2);
});

test('a mistake in a definition is named', () => {
  expect(() => defineAspect({ onEnter() {} })).toThrow(/"onEnter".*onEntry/);
  expect(() => defineAspect({ onEntry: 1 })).toThrow(/onEntry must be a function/);
  expect(() => defineAspect(undefined)).toThrow(/takes an object/);
  expect(() => defineAspect({ onEntry() {} })()).toThrow(/without parentheses/);
});

test.each([false, true])('it is a decorator; experimentalDecorators: %s', async (legacy) => {
  const app = wovenProject(
    [],
    {
      'tsconfig.json': { compilerOptions: { target: 'es2022', experimentalDecorators: legacy } },
      'app.ts': `import { defineAspect, log } from 'overtime-apm';
        const show = defineAspect({ onEntry: (call) => console.log(call.name, call.parameters.join()) });
        class Orders { @log @show load(id: number) {} @show @log save(order: number) {} @show set total(value: number) {} }
        @log @show class Stock { count() {} static create() {} }
        new Orders().load(1); new Orders().save(1); new Orders().total = 1; new Stock().count(); Stock.create();`,
    },
    ['tsx'],
  );
  const { printed, started } = await app.trace(['--import', 'tsx', 'app.ts']);
  expect(printed).toEqual([
    'Orders.load id',
    'Orders.save order',
    'Orders.set total value',
    'Stock.count ',
    'Stock.create ',
  ]);
  expect(started).toEqual(['Orders.load', 'Orders.save', 'Stock.count', 'Stock.create']);
});

test('rules apply aspects by name, in order, and these see each await', async () => {
  const apply = [
    { members: 'load', aspects: ['outer', 'inner'] },
    { members: 'save', aspects: 'misspelt', profile: 'Default' },
  ];
  const app = wovenProject(apply, {
    'app.js': `import { defineAspect } from 'overtime-apm';
      for (const name of ['outer', 'inner']) defineAspect({
        name,
        onYield: (call, value) => console.log(name, 'awaits', value),
        onResume: () => console.log(name, 'resumes'),
        intercept: async (call, proceed) => name + '(' + (await proceed([{ id: call.args[0].id + 1 }])) + ')',
      });
      async function load({ id }, suffix = '!') { return (await id) + suffix; }
      function save() { return 'saved'; }
      console.log(await load({ id: 1 }), save(), save());`,
  });
  const { printed, started, stderr } = await app.trace([...REGISTER, 'app.js']);
  expect(printed).toEqual([
    ...['inner awaits 3', 'outer awaits 3', 'outer resumes', 'inner resumes'],
    'outer(inner(3!)) saved saved',
  ]);
  expect(started).toEqual(['save', 'save']);
  expect(stderr).toMatch(/^overtime-apm: A function ran without the aspect "misspelt".*\n$/);
});
