import { expect, test } from 'vitest';
import { command, project } from '../support/project.js';

const ORDERS = `throw new Error('check must not run this');
export class Orders {
  load(): void {}
  toJSON(): void {}
  dynamic(): void { eval(''); }
}`;

test('it lists what each rule matches, and what becomes of it', async () => {
  const apply = [
    { files: 'src/**' },
    { members: '*.toJSON', exclude: true },
    { files: 'node_modules/pg/**', members: 'query' },
  ];
  const app = project({
    'postsharp.config.json': { apply },
    'src/orders.ts': ORDERS,
    'src/types.d.ts': 'declare const broken(;',
    'scripts/other.js': 'function other( {',
    'node_modules/pg/index.js': 'exports.query = () => {};',
  });
  const { code, stdout, stderr } = await app.run([command, 'check'], { cwd: 'src' });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout.slice(stdout.indexOf('apply[0]')).replace(/^(apply\[\d\]) .*/gm, '$1'))
    .toBe(`apply[0]
matches 3 functions:
  Orders.load     src/orders.ts:3
  Orders.toJSON   src/orders.ts:4  (excluded by apply[1])
  Orders.dynamic  src/orders.ts:5  (not woven: it calls eval)

apply[1]
excludes 1 function:
  Orders.toJSON  src/orders.ts:4

apply[2]
matches 1 function:
  query  node_modules/pg/index.js:1

2 functions will be woven.
`);
});

test('it prints the settings in effect, without their secrets', async () => {
  const app = project({
    'other.json': {
      profiles: { Quick: { executionTimeThreshold: '0.2s' } },
      exporters: [
        {
          type: 'otlp',
          endpoint: 'https://user:s3cret@collector.invalid/?token=s3cret',
          headers: { 'x-team': 's3cret', url: 's3cret', headers: 's3cret' },
        },
      ],
    },
  });
  const env = { OVERTIME_LEVEL: 'warn', OTEL_EXPORTER_OTLP_HEADERS: 'x-vendor=s3cret' };
  const { code, stdout } = await app.run([command, 'check', 'other.json'], { env });
  expect(code).toBe(0);
  expect(stdout).not.toContain('s3cret');
  expect(JSON.parse(stdout.slice(stdout.indexOf('{')))).toMatchObject({
    level: 'warn',
    profiles: { Quick: { executionTimeThreshold: 200, level: 'debug' } },
    exporters: [
      { targets: { logs: { headers: { 'x-team': '[redacted]', 'x-vendor': '[redacted]' } } } },
    ],
  });
});

test.each([
  [{ aply: [] }, /postsharp\.config\.json:2.*Did you mean "apply"/],
  [{ apply: [{ members: 'regex:(' }] }, /apply\[0\]\.members.* must be .*regular expression/],
  [{ apply: [{ kind: 'methods' }] }, /apply\[0\]\.kind.*Did you mean "method"/],
  [{ apply: [{ members: 'load' }] }, /apply\[0\] matches no function/],
  [{ apply: [{ files: '*.js' }] }, /broken\.js would not be woven: .* on line 2/],
])('%j fails it', async (config, message) => {
  const files = { 'postsharp.config.json': config, 'orders.ts': ORDERS };
  const app = project({ ...files, 'broken.js': '\nfunction a(;' });
  expect(await app.run([command, 'check'])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});

test('it lists the functions whose text is masked by place, as they are when they run', async () => {
  const app = project({
    'postsharp.config.json': { apply: [{ files: 'src/**' }], reveal: ['hashRoute'] },
    'src/passwords.cjs': 'function compare(value) {}\ncompare("abc");',
    'src/app.cjs': `function encrypt(text) {}\nfunction hashRoute(text) {}
      encrypt('abc'); hashRoute('shown'); require('./passwords.cjs');`,
  });
  const [checked, traced] = await Promise.all([
    app.run([command, 'check']),
    app.run(['--import', 'overtime-apm/register', 'src/app.cjs']),
  ]);
  expect(checked.stdout).toMatch(
    /masked in 2 functions [^]*\n {2}encrypt {2}src\/app\.cjs:1\n {2}compare {2}src\/passwords\.cjs:1\n$/,
  );
  expect(traced.stdout.match(/\w+\(.*\)(?= \| Starting)/g)).toEqual([
    'encrypt([redacted])',
    'hashRoute("shown")',
    'compare([redacted])',
  ]);
});
