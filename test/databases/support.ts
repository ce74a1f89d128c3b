import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { withActivity } from 'overtime-apm';
import { expect, inject } from 'vitest';
import { capture } from '../support/capture.js';

/** The URL of each server, where there is one. All test files share them. */
export const servers = inject('servers');

/** A name for a table or a key that no other test has. It has no digit, like a real one. */
export const unique = (name) =>
  `${name}_${randomUUID()
    .slice(0, 8)
    .replace(/\d/g, (n) => 'ghijklmnop'[n])}`;

/** Runs `work` as the request with this id. */
export const request = (requestId, work, name = 'job') => withActivity(name, work, { requestId });

/** `capture`, with the records that close queries, and the warnings, at hand. */
export async function captureQueries(options = {}) {
  const captured = await capture(options);
  const { records } = captured;
  return {
    ...captured,
    queries: () => records.filter(({ activity, outcome }) => activity === 'query' && outcome),
    /** The warning that closes the request with this id. */
    warningOf: (id) =>
      records.find(
        ({ requestId, depth, level, outcome }) =>
          requestId === id && depth === 0 && level === 'warn' && outcome,
      ),
  };
}

/**
 * Runs 200 interleaved requests, and expects each to be shown the queries that it made and no other.
 * `ask(n)` makes `each` queries for request n. `numberIn(record)` finds that n in a query's record.
 */
export async function expectOwnQueries(ask, numberIn, each = 1) {
  const { queries } = await captureQueries({ databases: { includeValues: true } });
  const numbers = Array.from({ length: 200 }, (_, n) => n);
  await Promise.all(numbers.map((n) => request(`r${n}`, () => delay(n % 7).then(() => ask(n)))));
  const seen = queries()
    .filter((record) => numberIn(record) !== undefined)
    .map((record) => `${record.requestId} asked ${numberIn(record)}`);
  expect(seen.toSorted()).toEqual(
    numbers.flatMap((n) => Array(each).fill(`r${n} asked ${n}`)).toSorted(),
  );
}
