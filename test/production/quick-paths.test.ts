// Each shortcut that is taken for speed must give what the plain way gives.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RenewedMap } from '../../src/activity/renewed-map.js';
import { Constant } from '../../src/format/byte-writer.js';
import { isoTime } from '../../src/format/iso-time.js';
import { JsonWriter, jsonOf } from '../../src/format/json-writer.js';
import { mayHaveForm } from '../../src/secrets/form-signs.js';
import { findForms } from '../../src/secrets/forms.js';
import { findNamedValues } from '../../src/secrets/named-values.js';
import { findPersonalData } from '../../src/secrets/personal-data.js';
import { findInSqlError } from '../../src/secrets/sql-literals.js';
import type { Stretch } from '../../src/secrets/stretches.js';
import { findInUrls } from '../../src/secrets/urls.js';

const seed = 1;

test('text that is passed over holds no secret that is known by its form', () => {
  const piece = fc.constantFrom(
    ...['4111 1111 1111 1111', '3782 822463 10005', '415.555.1234', '/services/T1/B2/x', '/bot12'],
    ...['DE89 3704 0044 0532 0130 00', 'GB82WEST 1234 5698 7654 32', '-----BEGIN KEY-----'],
    ...['Bearer ', 'BEARER ', 'Basic ', 'select a from b where c ', 'SELECT 12', 'ghp_', 'eyJ'],
    ...['ab1234', 'reset', ' - ', '-', ' ', '/', '.', ',', '\n', 'é', '1', 'A'],
  );
  const texts = fc.sample(fc.string({ unit: piece, maxLength: 4 }), { seed, numRuns: 5000 });
  const passedOver = texts.filter((text) => !mayHaveForm(text));
  const holdsOne = (text: string) => {
    const found: Stretch[] = [];
    for (const find of [findNamedValues, findForms, findInUrls, findPersonalData])
      find(text, found);
    findInSqlError(text, false, found);
    return found.length > 0;
  };
  expect(passedOver.length).toBeGreaterThan(500);
  expect(passedOver.filter(holdsOne)).toEqual([]);
});

test('the JSON writer gives the text of JSON.stringify, with its cache of keys empty or full', () => {
  const manyKeys = Object.fromEntries(Array.from({ length: 2500 }, (_, at) => [`key ${at}`, at]));
  const values = fc.sample(fc.jsonValue({ stringUnit: 'binary' }), { seed, numRuns: 300 });
  const ascii = fc.sample(fc.string({ unit: 'binary-ascii', size: 'medium' }), { seed });
  const out = new JsonWriter(1);
  for (const value of [...values, ...ascii, manyKeys, ...values]) {
    out.value(value);
    expect(out.take().toString()).toBe(jsonOf(value));
  }
});

test('constant text is kept in normal doubles, which no mode of the processor changes', () => {
  const leastNormal = 2 ** -1022;
  const texts = fc.sample(fc.string({ unit: 'binary', size: 'medium' }), { seed, numRuns: 300 });
  const words = texts.flatMap((text) => new Constant(jsonOf(text)).words);
  expect(words.length).toBeGreaterThan(300);
  expect(words.filter((word) => !(Math.abs(word) >= leastNormal))).toEqual([]);
});

test('a time is written as Date writes it', () => {
  for (const ms of fc.sample(fc.integer({ min: -5000, max: 5000 }), { seed, numRuns: 300 })) {
    for (const time of [ms, 1_800_000_000_000 + ms]) {
      expect(isoTime(time + 0.999)).toBe(new Date(time).toISOString());
    }
  }
});

test('a map keeps its entries, and their order, when it is renewed', () => {
  const [renewed, plain] = [new RenewedMap<number, number>(), new Map<number, number>()];
  for (const [step, key] of fc.sample(fc.nat(40), { seed, numRuns: 2000 }).entries()) {
    expect(renewed.get(key)).toBe(plain.get(key));
    for (const map of [renewed, plain]) {
      if (step % 2 === 0) map.set(key, step);
      else map.delete(key);
    }
  }
  expect(renewed.entries()).toEqual([...plain]);
});
