// Lines of the stored format written by hand, for what the SDK cannot be made to write on demand.
import { parseLine } from '../../../src/logs/reading/parse-line.js';

export const START = Date.parse('2026-03-01T12:00:00.000Z');

/** Gives an analysis the records of a log, as a command does. */
export function fed(analysis, log) {
  for (const text of [log].flat().join('').trimEnd().split('\n')) {
    analysis.accept(parseLine(text).record, text);
  }
  return analysis;
}

export function backwards(log) {
  return `${[log].flat().join('').trimEnd().split('\n').reverse().join('\n')}\n`;
}

/** The same numbers from 0 to 1 in each run. */
export function seeded(seed) {
  let state = seed * 7919;
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}

export function line({ time = START, ...fields }) {
  const usual = { level: 'info', service: 'orders', pid: 1, depth: 0, message: '' };
  return `${JSON.stringify({ v: 1, time: new Date(time).toISOString(), ...usual, ...fields })}\n`;
}

/** The closing record of an activity that ran from `from` to `to`, in ms since its root's start. */
export function closing(spanId, from, to, { rootStart = START, source = spanId, ...fields } = {}) {
  return line({
    time: rootStart + to,
    kind: 'success',
    outcome: 'success',
    activity: 'call',
    depth: fields.activity === 'request' ? 0 : 1,
    source,
    message: `${source} | Succeeded.`,
    requestId: 'r1',
    traceId: 't1',
    spanId,
    offsetMs: to,
    durationMs: to - from,
    ...fields,
  });
}

/** The one line of the `n`th request. */
export function request(n, { durationMs = 5, ...fields } = {}) {
  return closing(`s${n}`, 0, durationMs, {
    rootStart: START + n * 10,
    activity: 'request',
    source: 'GET /orders/:id',
    requestId: `req-${n}`,
    traceId: `trace-${n}`,
    http: { method: 'GET', route: '/orders/:id', url: `/orders/${n}`, status: 200 },
    ...fields,
  });
}

/** The lines of the requests from `from` up to, but without, `to`. */
export function requests(from, to, fields = {}) {
  return Array.from({ length: to - from }, (_, index) => request(from + index, fields)).join('');
}

export function statsLine(
  durations,
  { intervalMs = 60_000, errors = 0, more = {}, ...fields } = {},
) {
  const buckets = {};
  for (const ms of durations) {
    const index = Math.ceil(Math.log2(ms) * 8) - 1;
    buckets[index] = (buckets[index] ?? 0) + 1;
  }
  const stats = {
    intervalMs,
    count: durations.length,
    errors,
    overtime: 0,
    sumMs: durations.reduce((sum, ms) => sum + ms, 0),
    minMs: Math.min(...durations),
    maxMs: Math.max(...durations),
    buckets,
    ...more,
  };
  return line({ kind: 'stats', activity: 'request', source: 'GET /orders/:id', stats, ...fields });
}
