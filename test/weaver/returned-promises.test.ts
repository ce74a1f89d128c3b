import { expect, test } from 'vitest';
import { REGISTER, wovenProject } from './woven-project.js';

const PRELUDE = `import { setTimeout as delay } from 'node:timers/promises';
  import { find, late, guarded, passOn } from './src/repo.js';
  const burn = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);`;

async function trace(script, flags = []) {
  const app = wovenProject([{ files: 'src/**' }], {
    'src/repo.js': `import { setTimeout as delay } from 'node:timers/promises';
      export function find(id) { return delay(40, { id }); }
      export function late(error) { return delay(40).then(() => Promise.reject(error)); }
      export function guarded(promise) { promise.catch(() => {}); return promise; }
      export function passOn(value) { return value; }
      export async function waitFor(start) { await passOn(start()); }
      export async function adopt(value) { return value; }
      export async function load(id) { const row = await find(id); return passOn(row.id); }`,
    'app.js': `${PRELUDE}\n${script}`,
  });
  const run = await app.trace([...flags, ...REGISTER, 'app.js']);
  return { ...run, ends: run.records.filter(({ outcome }) => outcome) };
}

test('a returned promise keeps its wall time and its result, whoever waits for it', async () => {
  const { ends, stderr } = await trace(`import { load } from './src/repo.js';
    await find('awaited');
    await Promise.all([find('all')]);
    await find('then').then(() => {});
    await (async () => find('returned'))();
    const early = find('later'); await delay(60); await early;
    await load('woven');
    find('dropped');`);
  const found = ends.filter(({ source }) => source === 'find');
  expect(found.map(({ returnValue }) => returnValue.id)).toEqual(
    'awaited all then returned later woven dropped'.split(' '),
  );
  for (const { durationMs } of found) expect(durationMs).toBeGreaterThan(30);
  expect(stderr).toBe('');
});

test("what the caller does afterwards is not the call's time", async () => {
  const { ends, records } = await trace(`await find(1); burn(200); passOn('after');
    await passOn(Promise.resolve(2)); burn(200); passOn('after');`);
  const after = records.filter(({ kind, args }) => kind === 'start' && args.value === 'after');
  const calls = ends.filter(({ source, returnValue }) => source === 'find' || returnValue === 2);
  expect(calls).toHaveLength(2);
  for (const [index, { time }] of calls.entries()) {
    expect(Date.parse(after[index].time) - Date.parse(time)).toBeGreaterThan(150);
  }
});

test('promises that Node settles natively are followed too', async () => {
  const { ends } = await trace(`await passOn(crypto.subtle.digest('SHA-1', new Uint8Array(1)));
    await passOn(import('node:os'));
    await passOn(WebAssembly.compile(new Uint8Array(1))).catch(() => {});
    passOn(WebAssembly.compile(new Uint8Array([0, 97, 115, 109, 1, 0, 0, 0])));`);
  expect(ends.map(({ outcome }) => outcome)).toEqual(['success', 'success', 'failure', 'success']);
});

test('a rejection is recorded with its error, and a guarded one does not end the process', async () => {
  const { ends, code, printed } = await trace(`
    await late(Object.assign(new TypeError('awaited'), { code: 'E1' })).catch(() => {});
    const early = guarded(Promise.reject(new RangeError('two\\nlines password=hunter2')));
    guarded(Promise.reject({ reason: 'no error' }));
    await delay(10);
    await early.catch((error) => console.log(error.name));`);
  expect([code, printed]).toEqual([0, ['RangeError']]);
  expect(ends.map(({ outcome, error }) => [outcome, error])).toMatchObject([
    ['failure', { type: 'TypeError', message: 'awaited', code: 'E1' }],
    [
      'failure',
      {
        type: 'RangeError',
        message: 'two\nlines password=[redacted]',
        stack: expect.stringContaining('app.js'),
      },
    ],
    ['failure', undefined],
  ]);
  expect(ends[2].message).toContain('rejected before anything waited for it');
});

test('a rejection that nobody handles ends the process, after its record', async () => {
  const { ends, code, stderr } = await trace(`late(new Error('down'));`);
  expect([code, ends[0].error.message]).toEqual([1, 'down']);
  expect(stderr).toContain('Error: down');
});

test('the stack of an error still names the woven calls that wait for it', async () => {
  const { printed } = await trace(`import { waitFor } from './src/repo.js';
    async function query() { await delay(1); throw new Error(); }
    await waitFor(query).catch((error) => console.log(/at async waitFor/.test(error.stack)));`);
  expect(printed).toEqual(['true']);
});

test('a lazy query is not started, and its record says that it was not followed', async () => {
  const { ends, printed } = await trace(`class Query { then() { console.log('started'); } }
    passOn(new Query());
    await delay(5);`);
  expect(printed).toEqual([]);
  expect(ends).toMatchObject([{ followed: false, message: expect.stringMatching(/not followed/) }]);
});

test('a stack overflow can still be caught while a promise is followed', async () => {
  const { printed, code } = await trace(`const open = find(1);
    async function walk(n) { return 1 + (await walk(n - 1)); }
    await walk(0).catch((error) => console.log(error.name));
    await open;`);
  expect([code, printed]).toEqual([0, ['RangeError']]);
});

test('a rejection stays unhandled where the state of a promise cannot be read', async () => {
  const { code } = await trace(`late(new Error('down'));`, ['--frozen-intrinsics']);
  expect(code).toBe(1);
});

test('the record is written when the caller exits at once', async () => {
  const { ends } = await trace(`late(new Error('down')).catch(() => process.exit(1));`);
  expect(ends).toMatchObject([{ outcome: 'failure', error: { message: 'down' } }]);
});

test("an async function's return calls an own then, and waiting for a value reads nothing of it", async () => {
  const { printed } = await trace(`import { adopt } from './src/repo.js';
    const odd = Object.assign(Promise.resolve('raw'), { then: (resolve) => resolve('own') });
    console.log(await adopt(odd));
    await passOn(Promise.resolve({ get [Symbol.toStringTag]() { console.log('read'); } }));`);
  expect(printed).toEqual(['own']);
});
