import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { describePart } from '../../src/logs/model/trace-rows.js';
import { capture } from '../support/capture.js';

test.each([
  ['abcdef', 'b > c > d > e > f', undefined],
  ['abcdefg', 'b > … > d > e > f > g', 1],
  ['abcdefghi', 'b > … > f > g > h > i', 3],
])('the time of %s is in %s', async (names, chain, skipped) => {
  const profiles = { Default: { executionTimeThreshold: 5 } };
  const { withActivity, records, flush } = await capture({ profiles });
  const call = ([name, ...rest]) => (name ? withActivity(name, () => call(rest)) : delay(100));
  await call(names);
  await flush();
  const { message, breakdown } = records.find((each) => each.source === 'a' && each.breakdown);
  expect(message.replace(/ [\d.]+ ms/g, '')).toContain(`Time: ${chain}`);
  expect(breakdown.parts[0].within.skipped).toBe(skipped);
  expect(describePart(breakdown.parts[0])).toBe(chain.replaceAll('>', '›'));
});
