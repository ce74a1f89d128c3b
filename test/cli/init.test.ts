import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { command, jsonLines, project } from '../support/project.js';
import { receiver } from '../support/receiver.js';

test('the starter config passes the check and traces the sources', async () => {
  const app = project({
    'package.json': { name: '@shop/orders', type: 'module' },
    'src/app.js': 'async function load(id) { await Promise.resolve(); }\nawait load(7);',
  });
  expect(await app.run([command, 'init'])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/match "src\/\*\*"\. Next[^]*overtime run node src\/app\.js/),
    stderr: '',
  });
  expect(JSON.parse(readFileSync(app.path('postsharp.config.json'), 'utf8')).service).toBe(
    'orders',
  );

  const [checked, traced] = await Promise.all([
    app.run([command, 'check']),
    app.run(['--import', 'overtime-apm/register', 'src/app.js']),
  ]);
  expect(checked).toMatchObject({ code: 0, stdout: expect.stringMatching(/load +src\/app\.js:1/) });
  // Requests and queries have Default, and the functions' profile inherits from it.
  expect(JSON.parse(readFileSync(app.path('postsharp.config.json'), 'utf8')).profiles).toEqual({
    Default: { executionTimeThreshold: 200 },
    Detailed: expect.not.objectContaining({ executionTimeThreshold: expect.anything() }),
  });
  expect(traced.stdout).toMatch(
    /load\(7\) \| Starting.*\n.*load\(…\) \| Awaiting: .*awaitedMethod = Promise\.resolve/,
  );
});

test('a config that is there is only replaced with --force', async () => {
  const app = project({ 'api/postsharp.config.json': '{}' });
  const config = () => readFileSync(app.path('api/postsharp.config.json'), 'utf8');
  const refused = await app.run([command, 'init', 'api']);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('--force') });
  expect(config()).toBe('{}');

  expect(await app.run([command, 'init', 'api', '--force'])).toMatchObject({ code: 0 });
  expect(JSON.parse(config())).toMatchObject({ service: 'api', apply: [{ files: ['**'] }, {}] });
});

test('a wrong flag or folder is named', async () => {
  const app = project();
  const [flag, folder] = await Promise.all([
    app.run([command, 'init', '--froce']),
    app.run([command, 'init', 'absent']),
  ]);
  expect(flag).toMatchObject({ code: 2, stderr: expect.stringMatching(/--froce[^]*Usage/) });
  expect(folder).toMatchObject({ code: 1, stderr: expect.stringMatching(/cannot write absent/) });
});

test('the production starter needs no collector, and uses one that is named', async () => {
  const collector = await receiver();
  const app = project({
    'package.json': { name: 'orders', type: 'module' },
    'src/app.js': `function quick() {}
      function load(who) { quick(); throw new Error('No ' + who); }
      quick();
      try { load('ada@example.org'); } catch {}`,
  });
  expect(await app.run([command, 'init', '--production'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('  node --import overtime-apm/register src/app.js  '),
    stderr: '',
  });
  const args = ['--import', 'overtime-apm/register', 'src/app.js'];
  const [checked, alone] = await Promise.all([
    app.run([command, 'check']),
    app.run(args),
    app.run(args, { env: { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url } }),
  ]);
  expect(checked).toMatchObject({ code: 0, stdout: expect.not.stringContaining('otlp') });
  expect(checked.stdout.match(/"executionTimeThreshold": [^,]+/g)).toEqual([
    '"executionTimeThreshold": "auto"',
  ]);
  expect(alone).toMatchObject({ code: 0, stderr: '' });
  expect(jsonLines(alone.stdout).map(({ source, kind }) => `${source} ${kind}`)).toEqual([
    ...['load start', 'quick start', 'quick success', 'load failure'],
    ...['quick stats', 'load stats'],
  ]);
  expect(collector.spans.find((span) => span.name === 'load').status.message).toBe(
    'No [redacted]@example.org',
  );
});
