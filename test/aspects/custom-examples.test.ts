import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { project, repository } from '../support/project.js';

const folder = join(repository, 'examples/aspects');
const EXAMPLES = Object.fromEntries(
  readdirSync(folder)
    .filter((name) => name.includes('.'))
    .map((name) => [name, readFileSync(join(folder, name), 'utf8')]),
);

async function printedBy(args, files = {}) {
  const run = await project({ 'package.json': { type: 'module' }, ...EXAMPLES, ...files }).run(
    args,
  );
  expect(run).toMatchObject({ code: 0, stderr: '' });
  return run.stdout.trim().split('\n');
}

/** Runs `code` with one example's exports, and `outcome`, which turns a failure into its message. */
function tried(example, names, code) {
  return printedBy('try.js', {
    'postsharp.config.json': {},
    'try.js': `import { wrap } from 'overtime-apm';
      import { setTimeout as delay } from 'node:timers/promises';
      import { ${names} } from './${example}.js';
      const outcome = async (action) => { try { return await action(); } catch (error) { return error.message; } };
      ${code}`,
  });
}

test('the example runs as its first line says', async () => {
  expect(await printedBy(['--import', 'overtime-apm/register', 'main.js'])).toEqual([
    'Three deposits at once: 60',
    'Two statements at once: refused. Account.printStatement is already running.',
    'A new owner once frozen: refused. Account.set owner: the object is frozen.',
    'Lookups for three rates: 2',
    'A rate without a currency: refused. exchangeRate: currency is required.',
  ]);
});

test('single entry is by object, and is released by a failure too', async () => {
  const code = `const Job = wrap(class Job { async run(fails) { await delay(1); if (fails) throw new Error('failed'); return 'ran'; } }, singleEntry);
    const [a, b] = [new Job(), new Job()];
    for (const each of await Promise.all([() => a.run(true), () => a.run(), () => a.run(), () => b.run()].map(outcome))) console.log(each);
    console.log(await a.run());`;
  const refused = 'Job.run is already running.';
  expect(await tried('single-entry', 'singleEntry', code)).toEqual([
    'failed',
    refused,
    refused,
    'ran',
    'ran',
  ]);
});

test('required arguments may be falsy, but not missing', async () => {
  const code = `const send = wrap(function send(to, note) { return 'sent'; }, required('to'));
    for (const to of [0, '', null, undefined]) console.log(await outcome(() => send(to)));`;
  const refused = 'send: to is required.';
  expect(await tried('required', 'required', code)).toEqual(['sent', 'sent', refused, refused]);
});

test('the cache is bounded, and forgets a failure', async () => {
  const code = `const load = wrap(async (id) => { console.log(id); if (id === 'bad') throw new Error(); }, cache({ size: 2 }));
    for (const id of ['a', 'b', 'a', 'c', 'a', 'b', 'bad', 'bad']) await outcome(() => load(id));`;
  expect(await tried('cache', 'cache', code)).toEqual(['a', 'b', 'c', 'b', 'bad', 'bad']);
});

test('freezing one object leaves the others free', async () => {
  const code = `const Cart = wrap(class Cart { #items = 0; add() { return ++this.#items; } }, mutator);
    console.log(await outcome(() => freeze(new Cart()).add()), new Cart().add());`;
  expect(await tried('freezable', 'freeze, mutator', code)).toEqual([
    'Cart.add: the object is frozen. 1',
  ]);
});

test('an actor takes its calls in order, survives a failure, and may call itself', async () => {
  const code = `const printer = wrap({
      async print(name, ms) { console.log('begin', name); await delay(ms); console.log('end', name); },
      async jam() { await this.print('inner', 1); throw new Error(); },
    }, actor);
    await Promise.allSettled([printer.print('slow', 20), printer.jam(), printer.print('quick', 0)]);`;
  expect(await tried('actor', 'actor', code)).toEqual(
    ['slow', 'inner', 'quick'].flatMap((name) => [`begin ${name}`, `end ${name}`]),
  );
});
