import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { wovenProject } from '../weaver/woven-project.js';

test('a bundle in format 1 runs and is traced, without the faults of its own run time', async () => {
  const bundle = readFileSync(new URL('fixtures/woven-1.mjs', import.meta.url));
  const run = await wovenProject([{}], { 'app.mjs': bundle }).trace('app.mjs');
  expect(run).toMatchObject({
    code: 0,
    stderr: '',
    printed: ['result [2,2,8,[[{"id":7},1,{"id":2}],true,"down"]]'],
    started: 'count total price Orders.load prefetch find ids pages cached find'.split(' '),
    awaited: ['find', 'cached', 'pages', 'pages', 'early.catch'],
  });
  const ends = run.records.filter(({ outcome }) => outcome);
  expect(ends).toHaveLength(run.started.length);
  expect(ends.at(-1)).toMatchObject({ source: 'Orders.load', location: 'src/shop.js:15' });
  expect(run.stdout).not.toContain('hunter2');
});
