import { expect, test } from 'vitest';
import { jsonLines, project } from '../support/project.js';
import { environment, JSON_LOG, spansBeneath, telemetry } from './driver-programs.js';
import { servers } from './support.js';

const APP = `
  for (const name of process.argv.slice(2)) require(name);
  const [instrumentation] = require('./telemetry.cjs');
  const { withActivity } = require('overtime-apm');
  const tracer = require('@opentelemetry/api').trace.getTracer('app');
  const pool = new (require('pg').Pool)({ connectionString: process.env.POSTGRES, max: 1 });
  const ask = (name) => withActivity(name, () => pool.query('select 1'), { requestId: name });
  (async () => {
    await ask('first');
    const held = await withActivity('holder', () => pool.connect(), { requestId: 'holder' });
    setTimeout(() => held.release(), 60);
    await withActivity('waiter', () => pool.query('select 1'), { requestId: 'waiter', profile: 'Quick' });
    await withActivity('outer', () => tracer.startActiveSpan('own', (span) => new Promise((done) =>
      pool.query('select 1', () => (tracer.startSpan('after').end(), span.end(), done())))));
    instrumentation.disable();
    await ask('disabled');
    instrumentation.enable();
    await ask('enabled');
    await pool.end();
  })();`;

test.each([
  'overtime-apm ./telemetry.cjs pg',
  './telemetry.cjs overtime-apm pg',
  './telemetry.cjs pg overtime-apm',
])("beside pg's instrumentation a query has one span, after loading %s", async (order) => {
  const app = project(
    {
      'postsharp.config.json': {
        exporters: [JSON_LOG, 'opentelemetry'],
        profiles: { Quick: { executionTimeThreshold: 20 } },
      },
      'telemetry.cjs': telemetry(['pg']),
      'app.cjs': APP,
    },
    ['pg', '@opentelemetry'],
  );
  const { stdout, stderr } = await app.run(['app.cjs', ...order.split(' ')], {
    env: environment(servers),
  });
  expect(stderr).toBe('');
  const theirs = ['pg: pg-pool.connect', expect.stringMatching(/^pg: pg.query:SELECT/)];
  for (const name of ['first', 'waiter', 'enabled'])
    expect(spansBeneath(stdout, name), name).toEqual(theirs);
  expect(spansBeneath(stdout, 'own')).toEqual([...theirs, 'app: after']);
  expect(spansBeneath(stdout, 'disabled')).toEqual(['overtime-apm: SELECT']);

  const closing = jsonLines(stdout).filter(({ outcome }) => outcome);
  expect(closing.filter(({ activity }) => activity === 'query')).toHaveLength(5);
  expect(closing.find(({ source }) => source === 'waiter').message).toMatch(
    /waiting for a connection .* by request holder/,
  );
});
