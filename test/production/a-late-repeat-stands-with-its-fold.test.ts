import { setTimeout as delay } from 'node:timers/promises';
import { wrap } from 'overtime-apm';
import { expect, test } from 'vitest';
import { capture } from '../support/capture.js';

test('the slowest repeat is written just before its Folded record', async () => {
  const { withActivity, records } = await capture({ compact: true });
  const price = wrap(function price(_item) {});
  await withActivity('job', async () => {
    for (let item = 0; item < 10; item++) price(item);
    await withActivity('later', () => delay(1));
  });
  const lines = records.map(({ source, kind }) => `${source} ${kind}`);
  const at = lines.indexOf('price folded');
  expect(lines.slice(at - 2, at)).toEqual(['price start', 'price success']);
  expect(lines.filter((line) => line === 'price start')).toHaveLength(3);
});
