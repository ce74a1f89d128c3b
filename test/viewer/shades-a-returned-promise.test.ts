import { expect, test } from 'vitest';
import { traceText } from '../../src/cli/trace-text.js';

const span = (name, fields) => ({
  name,
  label: name,
  service: 'shop',
  outcome: 'success',
  waits: [],
  notes: [],
  ...fields,
});

test.each([
  ['a query that it returned', 'postgresql', 0, 1198, '░░░░░░░░░░░░'],
  ['a query after which it may have run on', 'postgresql', 600, 1198, '██████░░░░░░'],
  ['a query that outlived it', 'postgresql', 0, 1201, '████████████'],
  ['a synchronous query', 'sqlite', 0, 1198, '████████████'],
])('the bar of a call without awaits, above %s', (_, system, blockedMs, durationMs, bar) => {
  const breakdown = { parts: [], selfMs: 2, blockedMs };
  const spans = [
    span('wrapper', { activity: 'call', depth: 0, startMs: 0, durationMs: 1200, breakdown }),
    span('SELECT', { activity: 'query', depth: 1, startMs: 1, durationMs, db: { system } }),
  ];
  const trace = { time: '', durationMs: 1200, services: ['shop'], spans };
  expect(traceText(trace, { width: 48, all: false })).toContain(`${bar}  wrapper`);
});
