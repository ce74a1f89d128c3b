import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readConfigFile } from '../../src/profiles/config-file.js';
import { project, repository } from '../support/project.js';

function read(content) {
  const app = project({ 'postsharp.config.json': content });
  return readConfigFile(app.path('postsharp.config.json'));
}

const CONFIG = {
  service: 'Bücher',
  level: 'warn',
  profiles: { Detailed: { executionTimeThreshold: 1500, includeExecutionTime: true } },
  redact: ['iban'],
  sampling: { ratio: 0.05 },
  exporters: [{ type: 'console' }],
};
const TEXT = JSON.stringify(CONFIG, null, 2);

test.each(
  Object.entries({
    'a byte-order mark': `\ufeff${TEXT}`,
    'UTF-16 from PowerShell': Buffer.from(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`, 'utf16le'),
    'big-endian UTF-16': Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16(),
    'UTF-16 without a mark': Buffer.from(TEXT, 'utf16le'),
    'a Latin-1 comment': Buffer.concat([Buffer.from('// für\n', 'latin1'), Buffer.from(TEXT)]),
    'comments and trailing commas': `// top\n${TEXT.replace('true', 'true, /* why */').replace(/\n}$/, ',\n}')}`,
    'indentation pasted from a web page': TEXT.replace(/^ +/gm, '\u00a0\u00a0'),
    'other spellings': `{
      "//": "a comment", "Service": "Bücher", "LEVEL": " Warning ", "watch": null,
      "Profiles": { "Detailed": { "execution_time_threshold": "1.5 S", "IncludeExecutionTime": "True" } },
      "redact": "iban", "sampling": { "Ratio": "5%" }, "exporters": "Console"
    }`,
  }),
)('%s', (_, content) => {
  expect(read(content)).toEqual(CONFIG);
});

test.each([
  [200, 200],
  ['200', 200],
  ['200ms', 200],
  ['1.1s', 1100],
  ['2m', 120_000],
  ['.5 seconds', 500],
])('the duration %j', (flushTimeout, ms) => {
  expect(read({ flushTimeout })).toEqual({ flushTimeout: ms });
});

describe('a mistake names the file, the line, the key and the fix', () => {
  test.each([
    ['"levle": "info"', 'levle is not a known key. Did you mean "level"?'],
    [
      '"profiles": { "A": { "threshold": 5 } }',
      'profiles.A.threshold is not a known key. Did you mean "executionTimeThreshold"?',
    ],
    [
      '"request": { "zzz": 1 }',
      'request.zzz is not a known key. The keys here are idHeader, automatic, includeInput, profile, rules.',
    ],
    [
      '"level": "inof"',
      'level must be one of trace, debug, info, warn, error, fatal, off, not "inof". Did you mean "info"?',
    ],
    [
      '"flushTimeout": "1,5s"',
      'flushTimeout must be a duration, such as 200, "200ms" or "1.5s", up to 24 days, not "1,5s".',
    ],
    ['"flushTimeout": -1', 'flushTimeout must be a duration'],
    [
      '"sampling": { "ratio": 5 }',
      'sampling.ratio must be a number from 0 to 1, such as 0.05, not 5.',
    ],
    ['"recorder": "yes"', 'recorder must be true, false or an object, not "yes".'],
    [
      '"overtimeRepeats": "many"',
      'overtimeRepeats must be a whole number above 0, or "all", not "many".',
    ],
    [
      '"exporters": [{ "type": "otpl" }]',
      /exporters\[0\]\.type must be one of .* Did you mean "otlp"\?/,
    ],
    [
      '"exporters": [{ "type": "otlp", "endpoint": "localhost:4318" }]',
      'exporters[0].endpoint must be a URL, such as "http://localhost:4318"',
    ],
    [
      '"exporters": [{ "type": "otlp", "headers": { "key": "s3\\ncret" } }]',
      /key must be text without line breaks or characters beyond Latin-1\.$/,
    ],
    ['"request": { "rules": [{ "ignore": true }] }', 'request.rules[0] needs the key "match".'],
    [
      '"Request": { "Profile": "Defualt" }',
      'request.profile names the unknown profile "Defualt". Did you mean "Default"?',
    ],
    [
      '"profiles": { "A": { "extends": "B" }, "B": { "extends": "a" } }',
      'profiles.A.extends makes a cycle: A > B > A.',
    ],
    [
      '"profiles": { "Default": { "extends": "A" }, "A": {} }',
      'makes a cycle: Default > A > Default.',
    ],
    ['"service": "b"', 'service is given twice.'],
    ['"Service": "b"', 'Service repeats "service".'],
    ["'level': 'info'", 'Use double quotes'],
    ['“level”: “info”', 'Use straight double quotes'],
    ['"flushTimeout": 200ms', 'a duration with its unit too, go in double quotes.'],
    ['"watch": True', 'Write true in lower case.'],
    ['"redact": ["C:\\logs"]', 'Write a backslash as \\\\'],
    ['"level": "info" "watch": true', 'A comma is missing'],
  ])('%s', (line, message) => {
    const content = `{\r\n  "service": "a",\r\n  ${line}\r\n}`;
    expect(() => read(content)).toThrow(/postsharp\.config\.json:3: /);
    expect(() => read(content)).toThrow(message);
  });

  test('all mistakes are listed together', () => {
    expect(() => read('{\n"levle": 1,\n"watch": 2\n}')).toThrow(/:2: levle .*\n.*:3: watch /);
  });

  test('text in a legacy code page is not guessed at', () => {
    expect(() => read(Buffer.from(TEXT, 'latin1'))).toThrow(
      ':2: service is not UTF-8. Save the file as UTF-8.',
    );
  });
});

test('1 MiB is read, and a byte more is refused', () => {
  expect(read('{}'.padEnd(2 ** 20))).toEqual({});
  expect(() => read('{}'.padEnd(2 ** 20 + 1))).toThrow('the limit is 1 MiB');
});

test.each(['[', '{"a":', '[}'])('absurd nesting by %s is refused', (opening) => {
  expect(() => read(opening.repeat(100_000))).toThrow('nested over 32 levels deep');
});

test('a damaged file is read or refused with its line, and never crashes the reader', () => {
  const app = project();
  const key = fc.constantFrom(
    ...Object.keys(JSON.parse(readFileSync(join(repository, 'schema.json'), 'utf8')).properties),
    '__proto__',
    'type',
    'rules',
    'extends',
  );
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.jsonValue({ maxDepth: 0 }),
      fc.array(tie('value'), { maxLength: 2 }),
      fc.dictionary(key, tie('value'), { maxKeys: 3 }),
    ),
  }));
  const damaged = fc
    .tuple(fc.nat(TEXT.length), fc.nat(5), fc.string({ maxLength: 3 }))
    .map(([at, cut, insert]) => TEXT.slice(0, at) + insert + TEXT.slice(at + cut));
  fc.assert(
    fc.property(
      fc.oneof(
        damaged,
        value.map((each) => JSON.stringify(each)),
      ),
      (content) => {
        app.write('config.json', content);
        try {
          expect(readConfigFile(app.path('config.json'))).toBeTypeOf('object');
        } catch (error) {
          expect(`${error.name} ${error.message}`).toMatch(/^ConfigError .*config\.json:\d+: /);
        }
      },
    ),
    { seed: 5, numRuns: 1000 },
  );
});
