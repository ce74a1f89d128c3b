import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parameterNames } from '../../src/aspects/parameter-names.js';

test.each([
  ['password => 1', ['password']],
  ['async token => (1, 2)', ['token']],
  ['async *[Symbol.for("a(b")](x, y,) {}', ['x', 'y']],
  ['"quoted ( name"(größe, $a) {}', ['größe', '$a']],
  ['function ({ a, b }, [c], ...rest) {}', ['{ a , b }', '[ c ]', '...rest']],
  ['function () { [native code] }', []],
])('%s', (source, names) => {
  expect(parameterNames(source)).toEqual(names);
});

test('names are found among any defaults and comments', () => {
  const value = fc.constantFrom(
    ...[
      '1',
      '"),"',
      "'\\','",
      '`a,${f(1, `)`)},)`',
      '/[/,)]\\//g',
      'a / 2 / b',
      '(x, y) => [x, y]',
    ],
    ...['{ a: 1, b: ")" }', 'function (z, w) { return /,/; }', '`${{ a: 1 }.a},`', '(1) / 2'],
  );
  const gap = fc.constantFrom('', ' ', '\n', '/* a, b) */', '// c, "d\n');
  const parameter = fc.tuple(gap, fc.option(value), gap);
  const form = fc.constantFrom('function f(@) { g(h, i); }', 'async (@) => g(h)', 'async *m(@) {}');
  fc.assert(
    fc.property(fc.array(parameter, { maxLength: 6 }), form, (parameters, shape) => {
      const list = parameters.map(
        ([before, fallback, after], at) =>
          `${before}p${at}${fallback ? ` = ${fallback} ` : ''}${after}`,
      );
      expect(parameterNames(shape.replace('@', () => list.join()))).toEqual(
        parameters.map((_, at) => `p${at}`),
      );
    }),
    { seed: 3, numRuns: 2000 },
  );
});

test('no text makes the scanner throw or hang', () => {
  const noise = fc.string({
    unit: fc.constantFrom(...'()[]{}`$/\\*"\',.=>a \n'),
    maxLength: 200,
    size: 'max',
  });
  fc.assert(
    fc.property(
      noise,
      fc.integer({ min: 1, max: 100 }),
      (text, times) => void expect(parameterNames(text.repeat(times))).toBeInstanceOf(Array),
    ),
    { seed: 4, numRuns: 500 },
  );
});
