import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { cleanStatement } from '../../src/clients/sql/clean.js';
import { MAX_READ } from '../../src/clients/sql/reading.js';

const MARKER = /zqx|7391/i;
const PIECES = [
  "'",
  '"',
  '`',
  '\\',
  '$$',
  '--',
  '-- ',
  '#',
  '/*',
  '*/',
  '\n',
  ' ',
  ';',
  ',',
  ')',
  '?',
  'é',
  'zqx',
  ' from zqx ',
];
const content = fc
  .array(fc.constantFrom(...PIECES), { maxLength: 6 })
  .map((pieces) => pieces.join(''));
const doubled = (quote, prefix = '') =>
  content.map((text) => prefix + quote + text.replaceAll(quote, quote + quote) + quote);
const escaped = (quote, prefix = '') =>
  content.map((text) => prefix + quote + text.replace(/['"\\]/g, '\\$&') + quote);
const numbers = fc.constantFrom(
  '7391',
  '-7391',
  '.7391',
  '1.7391e-7391',
  '0x7391',
  "x'7391'",
  'TRUE',
  'null',
);
const dollars = content.map((text) => `$t$${text}$t$`);

const SERVERS = [
  ['postgresql', 'by default', [doubled("'"), doubled("'", 'N'), escaped("'", 'E'), dollars]],
  ['postgresql', 'without standard_conforming_strings', [escaped("'"), escaped("'", 'e'), dollars]],
  ['mysql', 'by default', [escaped("'"), escaped('"'), escaped("'", '_utf8mb4')]],
  ['mysql', 'with NO_BACKSLASH_ESCAPES', [doubled("'"), doubled('"')]],
  ['sqlite', 'by default', [doubled("'"), doubled('"')]],
] as const;

const FORMS = [
  ([a, b, c]) => `select ${a} from t where b = ${b} and c like ${c}`,
  ([a, b, c]) => `insert into t (a, b) values (${a}, f(${b})), (${c}, 1) /* zqx */`,
  ([a, b, c]) => `update t set a=${a},b=${b} where c in (${c},${a}) -- zqx`,
];

describe.each(SERVERS)('%s %s', (dialect, setting, strings) => {
  const values = fc.array(fc.oneof(numbers, ...strings), { minLength: 3, maxLength: 3 });
  const form = fc.constantFrom(...FORMS);
  const statement = fc.tuple(form, values).map(([write, given]) => write(given));
  const shown = (sql) => JSON.stringify(cleanStatement(sql, dialect));
  const holds = (property, numRuns = 500) => fc.assert(property, { seed: 12, numRuns });

  test('no literal leaves', () => {
    holds(fc.property(statement, (sql) => void expect(shown(sql)).not.toMatch(MARKER)));
  });

  test('no literal leaves when the limit of reading falls anywhere', () => {
    const padded = (sql, at) => `/*${' '.repeat(MAX_READ - 4 - (at % sql.length))}*/${sql}`;
    holds(
      fc.property(
        statement,
        fc.nat(),
        (sql, at) => void expect(shown(padded(sql, at))).not.toMatch(MARKER),
      ),
      150,
    );
  });

  test('a mutated statement gives a bounded answer', () => {
    holds(
      fc.property(statement, fc.nat(80), fc.nat(3), content, (sql, at, dropped, added) => {
        const mutated = sql.slice(0, at) + added + sql.slice(at + dropped);
        const { text = '', summary = '' } = cleanStatement(mutated, dialect);
        expect(text.length).toBeLessThanOrEqual(2000);
        expect(summary.length).toBeLessThanOrEqual(255);
      }),
    );
  });

  if (setting !== 'by default') return;

  test('no literal leaves a statement that was cut short', () => {
    holds(
      fc.property(
        statement,
        fc.nat(90),
        (sql, at) => void expect(shown(sql.slice(0, at))).not.toMatch(MARKER),
      ),
    );
  });

  test('values do not change the text, unless they let it be read in two ways', () => {
    holds(
      fc.property(form, values, (write, given) => {
        const sql = write(given);
        const plain = cleanStatement(write([1, 2, 3]), dialect).text!;
        const text = cleanStatement(sql, dialect).text!;
        if (text.endsWith(' …')) expect(sql).toMatch(/\\['"]/);
        else expect(text).toBe(plain);
      }),
    );
  });
});

test('a statement of 10 MB is cut', () => {
  const rows = `insert into t values ${"(7391, 'zqx'), ".repeat(700_000)}(1, '')`;
  expect(cleanStatement(rows, 'mysql')).toEqual({
    text: 'insert into t values (?, ?) …',
    summary: 'INSERT t',
  });
  const value = `update t set a = '${'zqx '.repeat(2_500_000)}'`;
  expect(cleanStatement(value, 'postgresql').text).toBe('update t set a = …');
});
