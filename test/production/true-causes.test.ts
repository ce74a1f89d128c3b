import { expect, test } from 'vitest';
import { command } from '../support/project.js';
import { configWith, REGISTER, wovenProject } from '../weaver/woven-project.js';

const CALLS = `import { setTimeout as delay } from 'node:timers/promises';
  // overtime-ignore
  const burn = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  export function returned() { return delay(300); }
  export async function returnedFromAsync() { await null; return delay(300); }
  export async function unmarked() { await delay(300); }
  export function compiled() { return new Promise((resolve) => delay(300).then(resolve)); }
  export function computes() { burn(300); }
  export async function computesLater() { await delay(1); burn(300); }
  export function inCallback() { return delay(1).then(() => burn(300)); }
  export async function render(turn) { await turn; burn(300); }
  export async function bystander(turn) { await turn; await delay(1); }`;

test('running and waiting are told apart, in the warning and by trace', async () => {
  const apply = [{ files: 'calls.js' }, { members: 'unmarked', profile: 'Unmarked' }];
  const profiles = {
    Default: { executionTimeThreshold: 150, includeAwaitedTask: true },
    Unmarked: { includeAwaitedTask: false },
  };
  const app = wovenProject(apply, {
    'postsharp.config.json': configWith(apply, { profiles }),
    'calls.js': CALLS,
    'app.js': `import { setTimeout as delay } from 'node:timers/promises';
      import { withActivity } from 'overtime-apm';
      import * as calls from './calls.js';
      const call = (name, ...args) => withActivity('job', () => calls[name](...args), { requestId: name });
      await Promise.all(['returned', 'returnedFromAsync', 'unmarked', 'compiled'].map((name) => call(name)));
      for (const name of ['computes', 'computesLater', 'inCallback']) await call(name), await delay(50);
      const turn = delay(30);
      await Promise.all([call('render', turn), call('bystander', turn)]);`,
  });
  const { records, stdout } = await app.trace([...REGISTER, 'app.js']);
  const warning = (name) =>
    records.find(({ kind, source }) => kind === 'overtime' && source === name);
  const verdict = (name) => {
    const { ranMs, waitingMs } = warning(name).breakdown;
    return `${ranMs > 100 ? 'ran' : ''}${waitingMs > 100 ? 'waited' : ''}`;
  };
  expect(['returned', 'returnedFromAsync', 'unmarked', 'compiled'].map(verdict)).toEqual(
    Array(4).fill('waited'),
  );
  expect(['computes', 'computesLater', 'render'].map(verdict)).toEqual(Array(3).fill('ran'));
  // A callback that is not woven may be anybody's.
  expect(['inCallback', 'bystander'].map(verdict)).toEqual(['', '']);
  expect(warning('returned').message).toMatch(/Time: waiting \(not traced\) [\d.]+ ms, self /);
  expect(warning('bystander').message).toMatch(/blocked [\d.]+ ms by render in request render\.$/);

  app.write('log.jsonl', stdout);
  const [waited, ran] = await Promise.all(
    ['returned', 'computesLater'].map((id) => app.run([command, 'trace', id, 'log.jsonl'])),
  );
  expect(waited.stdout).toMatch(/\d{3} ms waiting for something that is not traced/);
  expect(ran.stdout).toMatch(/\d{3} ms in its own code/);
});
