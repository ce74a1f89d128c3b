// The fixtures are a log that version 0.1.0 wrote, and what its commands answered. Never renew them.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { command, jsonLines, project } from '../support/project.js';

const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url), 'utf8');

test('the stored log has every kind of record and of activity', () => {
  const records = jsonLines(fixture('shop.jsonl'));
  const seen = (field) =>
    [...new Set(records.flatMap((record) => record[field] ?? []))].sort().join(' ');
  expect(seen('kind')).toBe(
    'awaiting failure message overtime resuming start stats stillRunning success yield',
  );
  expect(seen('activity')).toBe('call client request task');
});

test.each([
  ['trace slow', 'trace-slow.json'],
  ['trace failed', 'trace-failed.json'],
  ['trace job', 'trace-job.json'],
  ['top', 'top.json'],
])('"%s --json" gives the released answer, with more fields at most', async (line, answer) => {
  const app = project({ 'shop.jsonl': fixture('shop.jsonl') });
  const { stdout, stderr, code } = await app.run([
    command,
    ...line.split(' '),
    'shop.jsonl',
    '--json',
  ]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  // Objects may gain fields at any depth. Lists keep their length and their order.
  expect(JSON.parse(stdout)).toMatchObject(JSON.parse(fixture(answer)));
});
