import { setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import { awaited, currentActivity, getLogger, requestId, withActivity, wrap } from 'overtime-apm';
import { describe, expect, test, vi } from 'vitest';
import { capture } from '../support/capture.js';
import { project } from '../support/project.js';

const untimed = { profiles: { Default: { includeExecutionTime: false } } };

test('a slow input gives one warning at level info, and the others give nothing', async () => {
  const { stdout } = await project({
    'postsharp.config.json': {
      level: 'info',
      profiles: { Detailed: { executionTimeThreshold: 200 } },
    },
    'app.mjs': `
      import { setTimeout as delay } from 'node:timers/promises';
      import { wrap } from 'overtime-apm';
      const hello = wrap(async function hello(name) {
        if (name === 'Alice') await delay(1000);
        return 'Hello, ' + name;
      }, 'Detailed');
      for (const name of ['Bob', 'Alice', 'Carol']) await hello(name);`,
  }).run('app.mjs');
  const [, ms] =
    /^\S+ WARN {2}- hello\("Alice"\) \| Overtime: returnValue = "Hello, Alice", executionTime = ([\d.]+) ms, threshold = 200 ms\..*\n$/.exec(
      stdout,
    );
  expect(Number(ms)).toSatisfy((value) => value > 990 && value < 2000);
});

describe('profiles', () => {
  test.each([
    [{}, 'pay("7", {sum: 5}) | Succeeded: returnValue = true.'],
    [
      { includeParameterName: true },
      'pay(id = "7", order = {sum: 5}) | Succeeded: returnValue = true.',
    ],
    [
      { includeParameterType: true },
      'pay(string = "7", Object = {sum: 5}) | Succeeded: returnValue = true.',
    ],
    [{ includeParameterValue: false, includeReturnValue: false }, 'pay() | Succeeded.'],
    [
      { includeParameterValue: false, includeParameterName: true, includeParameterType: true },
      'pay(id: string, order: Object) | Succeeded: returnValue = true.',
    ],
    [
      { includeThisValue: true },
      'pay("7", {sum: 5}) | Succeeded: returnValue = true, this = {shop: 1}.',
    ],
  ])('%j', async (Own, message) => {
    const { messages } = await capture({ profiles: { ...untimed.profiles, Own } });
    wrap(function pay(id, order) {
      return id !== order;
    }, 'own').call({ shop: 1 }, '7', { sum: 5 });
    expect(messages()[1]).toBe(message);
  });

  test('Exceptions writes failures only, with their input', async () => {
    const { records } = await capture({ level: 'trace' });
    const parse = wrap((json) => JSON.parse(json), 'Exceptions');
    parse('1');
    expect(() => parse('{')).toThrow(SyntaxError);
    expect(records).toMatchObject([{ kind: 'failure', level: 'warn', args: { json: '{' } }]);
  });

  test('a profile inherits through extends, and a new config reaches existing functions', async () => {
    const work = wrap(function work() {}, 'C');
    const { records, configure } = await capture({
      profiles: { A: { level: 'error' }, B: { extends: 'A' }, C: { extends: 'B' } },
    });
    work();
    configure({ profiles: { B: { level: 'info' } } });
    work();
    expect(records.map((record) => record.level)).toEqual(['error', 'error', 'info', 'info']);
  });

  test('an unknown profile in code warns once and uses Default', async () => {
    const { stdout, stderr } = await project({
      'postsharp.config.json': { profiles: { Detailed: {} } },
      'app.cjs': `const { wrap } = require('overtime-apm'); for (const n of [1, 2]) wrap(function work() {}, 'Detaild')();`,
    }).run('app.cjs');
    expect(stderr).toBe(
      'overtime-apm: There is no profile "Detaild", so Default is used. Did you mean "Detailed"?\n',
    );
    expect(stdout.match(/work\(\) \| Succeeded/g)).toHaveLength(2);
  });
});

test('the most specific of levels wins, and levels leave spans alone', async () => {
  const { records, spans } = await capture({
    level: 'warn',
    levels: { 'Shop.quiet': 'off', 'Shop.*': 'debug', app: 'error' },
  });
  for (const name of ['Shop.load', 'Shop.quiet', 'Other.load']) wrap(() => {}, { name })();
  getLogger('app.http').warn('Hidden');
  getLogger('apple').warn('Shown');
  expect(records.map((record) => record.source)).toEqual(['Shop.load', 'Shop.load', 'apple']);
  expect(spans).toHaveLength(3);
});

test('a value is not formatted for a record that is not written', async () => {
  class Order {}
  const format = vi.fn(() => 'order');
  await capture({ level: 'info', formatters: [[Order, format]] });
  wrap((order) => order)(new Order());
  getLogger('app').debug('{Order}', new Order());
  expect(format).not.toHaveBeenCalled();
});

test("an error's stack and causes go once to each exporter", async () => {
  const errorsOnly = [];
  const { records, spans } = await capture({
    exporters: [{ name: 'errors', level: 'error', log: (record) => errorsOnly.push(record) }],
  });
  const inner = wrap(function inner() {
    throw new Error('outer', { cause: new AggregateError([new TypeError('member'), 7], 'cause') });
  });
  withActivity('job', () => {
    try {
      wrap(() => inner())();
    } catch (error) {
      getLogger('app').error('Gave up', error);
    }
  });
  const stacks = records.filter((record) => record.error).map((record) => record.error.stack);
  expect(stacks).toEqual([
    expect.stringMatching(
      /^Error: outer\n {4}at [^]*\nCaused by: AggregateError: cause\n[^]*\nIncludes: TypeError: member\n[^]*\nIncludes: 7$/,
    ),
    undefined,
    undefined,
  ]);
  expect(errorsOnly.map((record) => record.error.stack)).toEqual([stacks[0]]);
  expect(spans.map((span) => 'exception.stacktrace' in (span.events[0]?.attributes ?? {}))).toEqual(
    [true, false, false],
  );
});

test('awaited marks an await, also one that rejects, and its span events are capped', async () => {
  const { messages, spans } = await capture();
  await wrap(async function load(id) {
    await awaited(delay(5, id), 'db.query');
    await awaited(Promise.reject(new Error('down')), 'cache.get').catch(() => {});
    for (let index = 0; index < 40; index++) await awaited(Promise.resolve(), 'more');
  })('7');
  expect(messages().slice(1, 5)).toEqual([
    'load("7") | Awaiting: asyncCallId = 1, awaitedMethod = db.query.',
    expect.stringMatching(
      /^load\("7"\) \| Resuming: asyncCallId = 1, awaitedMethod = db\.query, waited = \d+\.\d\d ms\.$/,
    ),
    'load("7") | Awaiting: asyncCallId = 2, awaitedMethod = cache.get.',
    expect.stringMatching(/rejected = true\.$/),
  ]);
  expect([spans[0].events.length, spans[0].droppedEvents]).toEqual([64, 20]);
});

test('awaited marks a lazy query from the moment that it is awaited, and runs it once', async () => {
  const { records } = await capture();
  const query = { then: vi.fn((resolve) => resolve('rows')) };
  await withActivity('job', async () => {
    const marked = awaited(query, 'db.query');
    await delay(1);
    expect(records).toHaveLength(1);
    expect([await marked, await marked]).toEqual(['rows', 'rows']);
  });
  expect(records.map(({ kind }) => kind)).toEqual(['start', 'awaiting', 'resuming', 'success']);
  expect(query.then).toHaveBeenCalledOnce();
});

describe('the logger', () => {
  test.each([
    ['Order {Id} for {Name}', [7, 'Ann'], 'Order 7 for Ann', { Id: 7, Name: 'Ann' }],
    ['{{{Id}}} }} {not a hole}', [7], '{7} } {not a hole}', { Id: 7 }],
    ['{One} {Two}', [1], '1 {Two}', { One: 1 }],
    ['Extra', [{ a: 1 }, 'b'], 'Extra {a: 1} b', undefined],
    ['Login {Password}', ['hunter2'], 'Login [redacted]', { Password: '[redacted]' }],
    [
      'password={P} for {User}',
      ['hunter2', 'ann'],
      'password=[redacted] for ann',
      { P: '[redacted]', User: 'ann' },
    ],
    ['Authorization: Bearer {V}', ['hunter2'], 'Authorization: [redacted]', { V: '[redacted]' }],
    [
      'db://{U}:{P}@{Host}/x',
      ['u', 'hunter2', 'h'],
      'db://[redacted]@h/x',
      { U: '[redacted]', P: '[redacted]', Host: 'h' },
    ],
    ['Used {PromptTokens}', [12], 'Used 12', { PromptTokens: 12 }],
    ['password:', ['hunter2'], 'password: [redacted]', undefined],
    [
      '{level} {__proto__}',
      ['x', { a: 1 }],
      'x {a: 1}',
      JSON.parse('{"level":"x","__proto__":{"a":1}}'),
    ],
    [{ not: 'a template' }, [], '{not: "a template"}', undefined],
  ])('%j', async (template, values, message, properties) => {
    const { records } = await capture();
    const { info } = getLogger('app');
    info(template, ...values);
    expect(records).toMatchObject([{ kind: 'message', level: 'info', source: 'app', message }]);
    expect(JSON.stringify(records[0].properties)).toBe(JSON.stringify(properties));
  });

  test('any template with any values gives one line', async () => {
    const { records } = await capture();
    const template = fc.string({
      unit: fc.oneof(
        fc.constantFrom('{', '}', 'A', '{A}', '\n', '$&'),
        fc.string({ unit: 'binary', maxLength: 1 }),
      ),
      maxLength: 40,
    });
    fc.assert(
      fc.property(template, fc.array(fc.anything(), { maxLength: 4 }), (text, values) => {
        records.length = 0;
        getLogger('app').info(text, ...values);
        expect(records).toMatchObject([
          { message: expect.not.stringMatching(/[\p{Cc}\u2028\u2029]/u) },
        ]);
      }),
      { seed: 2, numRuns: 1000 },
    );
  });

  test.each([
    [
      (activity) => activity.setSuccess('Receipt {Receipt}.', 12),
      'debug',
      'Succeeded: Receipt 12.',
      'unset',
    ],
    [(activity) => activity.setFailure('Declined'), 'warn', 'Failed: Declined.', 'error'],
    [
      (activity) => activity.setException(new Error('down')),
      'warn',
      'Failed: exception = Error: down.',
      'error',
    ],
    [() => {}, 'warn', 'Indeterminate.', 'unset'],
  ])('openActivity outcome %#', async (finish, level, ending, status) => {
    const { records, spans } = await capture(untimed);
    const activity = getLogger('billing').openActivity('Charge {Order}', 7);
    expect(currentActivity()).toBeUndefined();
    expect(activity.run(currentActivity)).toBe(activity);
    finish(activity);
    activity[Symbol.dispose]();
    expect(records).toMatchObject([
      { message: 'Charge 7 | Starting.' },
      { message: `Charge 7 | ${ending}`, level, source: 'billing', properties: { Order: 7 } },
    ]);
    expect(spans).toMatchObject([{ name: 'Charge {Order}', status, attributes: { Order: 7 } }]);
  });
});

test('properties are inherited downwards only, also when set late or after a parent has ended', async () => {
  const { records, spans } = await capture({ level: 'info' });
  const { info } = getLogger('app');
  let straggler;
  const child = wrap(async function child() {
    currentActivity().setProperty('step', 'child');
    await delay(1);
    info('child');
    straggler = delay(5).then(() => info('straggler'));
  });
  const options = {
    requestId: 'job-1',
    properties: { tenant: 'a', apiKey: 'k', 'request.id': 'mine' },
  };
  await withActivity(
    'job',
    async () => {
      const running = child();
      currentActivity().setProperty('late', true);
      await running;
      info('job');
      expect(withActivity('inner', requestId)).toBe('job-1');
    },
    options,
  );
  await straggler;

  const inherited = { tenant: 'a', apiKey: '[redacted]', 'request.id': 'mine', late: true };
  expect(records.map(({ message, properties }) => [message, properties])).toEqual([
    ['child', { ...inherited, step: 'child' }],
    ['job', inherited],
    ['straggler', { ...inherited, step: 'child' }],
  ]);
  expect(spans.at(-1).attributes).toMatchObject({
    tenant: 'a',
    'request.id': 'job-1',
    'property.request.id': 'mine',
  });
});

test('when the wall clock jumps, durations stay right and new activities follow it', async () => {
  // A replaced `Date.now` is ignored, so this stands in for the real one that the clock falls back on.
  const app = project({
    'app.cjs': `const realNow = Date.now;
      let jump = 0;
      Date.now = () => 0;
      require('node:vm').runInNewContext = () => () => realNow() + jump;
      const { configure, withActivity } = require('overtime-apm');
      const spans = [];
      configure({ exporters: [{ name: 'list', span: (span) => spans.push(span) }] });
      withActivity('during', () => {
        jump = 86_400_000;
        return new Promise((resolve) => setTimeout(resolve, 5));
      }).then(() => {
        withActivity('after', () => {});
        console.log(JSON.stringify(spans));
      });`,
  });
  const spans = JSON.parse((await app.run('app.cjs')).stdout);
  const DAY = 86_400_000;
  expect(spans[0].durationMs).toSatisfy((ms) => ms > 3 && ms < 10_000);
  expect(Math.round((spans[1].startTime - spans[0].startTime) / DAY)).toBe(1);
});
