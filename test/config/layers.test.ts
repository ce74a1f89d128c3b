import { configure } from 'overtime-apm';
import { expect, test } from 'vitest';
import { capture } from '../support/capture.js';
import { jsonLines, project } from '../support/project.js';

const APP = `
  const { configure, getLogger } = require('overtime-apm');
  if (process.argv[2]) configure(JSON.parse(process.argv[2]));
  for (const level of ['trace', 'debug', 'info', 'warn', 'error']) getLogger('app')[level](level);`;

const lowestLevel = ({ stdout }) => /app \| (\w+)/.exec(stdout)[1];

test('without a file the level is debug, and info in production', async () => {
  const app = project({ 'app.cjs': APP });
  const runs = await Promise.all([
    app.run('app.cjs'),
    app.run('app.cjs', { env: { NODE_ENV: 'production' } }),
  ]);
  expect(runs.map(lowestLevel)).toEqual(['debug', 'info']);
});

test('the file is found above the working directory, and later layers win', async () => {
  const app = project({
    'deep/down/app.cjs': APP,
    'postsharp.config.json': { level: 'trace' },
    'other.json': { level: 'info' },
  });
  const run = (env, ...args) => app.run(['app.cjs', ...args], { cwd: 'deep/down', env });
  const runs = await Promise.all([
    run({ OVERTIME_LEVEL: '' }),
    run({ OVERTIME_CONFIG: '../../other.json' }),
    run({ OVERTIME_LEVEL: 'Warning' }),
    run({ OVERTIME_LEVEL: 'warn' }, '{"level":"error"}'),
  ]);
  expect(runs.map(lowestLevel)).toEqual(['trace', 'info', 'warn', 'error']);
});

test('the service is named by package.json, unless the environment names it', async () => {
  const app = project({
    'app.cjs': APP,
    'package.json': { name: 'shop' },
    'postsharp.config.json': { exporters: [{ type: 'console', format: 'json' }] },
  });
  const OTEL_RESOURCE_ATTRIBUTES = 'service.name=from%20resource';
  const environments = [
    {},
    { OTEL_RESOURCE_ATTRIBUTES },
    { OTEL_RESOURCE_ATTRIBUTES, OTEL_SERVICE_NAME: 'named' },
  ];
  const runs = await Promise.all(environments.map((env) => app.run('app.cjs', { env })));
  expect(runs.map(({ stdout }) => jsonLines(stdout)[0].service)).toEqual([
    'shop',
    'from resource',
    'named',
  ]);
});

test.each([
  [
    { 'postsharp.config.json': '{\n"levle": "info"}' },
    {},
    /postsharp\.config\.json:2: levle .* "level"/,
  ],
  [
    {},
    { OVERTIME_CONFIG: 'missing.json' },
    /OVERTIME_CONFIG names .*missing\.json, which does not exist/,
  ],
  [{}, { OVERTIME_CONFIG: '.' }, /It is not a file/],
  [{}, { OVERTIME_LEVEL: 'loud' }, /OVERTIME_LEVEL must be one of/],
])('mistake %# stops the start', async (files, env, message) => {
  const { code, stdout, stderr } = await project({ 'app.cjs': APP, ...files }).run('app.cjs', {
    env,
  });
  expect([code, stdout, stderr]).toEqual([1, '', expect.stringMatching(message)]);
});

test.each([
  [
    { level: 'error', levle: 'info' },
    'configure(): levle is not a known key. Did you mean "level"?',
  ],
  [{ level: 'error', request: { profile: 'Nope' } }, 'names the unknown profile "Nope"'],
  [{ exporters: [{ log() {} }] }, 'exporters[0] needs a name.'],
  [
    { exporters: [{ type: 'otlp', certificate: 'missing.pem' }] },
    /cannot read a TLS file: ENOENT.*missing\.pem/,
  ],
  [{ formatters: { Money: () => '' } }, 'formatters must be pairs of a class and a function'],
  [undefined, 'configure() takes an object'],
])('configure() refuses mistake %# and changes nothing', async (options, message) => {
  const { getLogger, messages } = await capture();
  expect(() => configure(options)).toThrow(message);
  getLogger('app').debug('Still here');
  expect(messages()).toEqual(['Still here']);
});

test('calls of configure() add up, and cannot unmask a name', async () => {
  const { getLogger, messages } = await capture({ level: 'info', redact: ['iban'] });
  configure({ redact: ['taxId'] });
  getLogger('app').debug('Hidden');
  getLogger('app').info('{Iban} {TaxId}', 1, 2);
  expect(messages()).toEqual(['[redacted] [redacted]']);
});
