// For each driver, CommonJS text for a function that connects, asks once inside `job`, and closes.
import { expect } from 'vitest';
import { jsonLines } from '../support/project.js';

export const PROGRAMS = {
  pg: `const pool = new (require('pg').Pool)({ connectionString: process.env.POSTGRES });
    await job(() => pool.query('select 1'));
    await pool.end();`,
  postgres: `const loaded = require('postgres');
    const sql = (loaded.default ?? loaded)(process.env.POSTGRES, { max: 1 });
    await sql\`select 0\`;
    await job(async () => await sql\`select 1\`);
    await sql.end();`,
  mysql2: `const pool = require('mysql2/promise').createPool(process.env.MYSQL);
    await job(() => pool.query('select 1'));
    await pool.end();`,
  ioredis: `const client = new (require('ioredis'))(process.env.REDIS, { lazyConnect: true });
    await client.connect();
    await job(() => client.get('absent'));
    await client.quit();`,
  redis: `const client = await require('redis').createClient({ url: process.env.REDIS }).connect();
    await job(() => client.get('absent'));
    await client.close();`,
  mongodb: `const client = await new (require('mongodb').MongoClient)(process.env.MONGODB).connect();
    await job(() => client.db().collection('users').findOne({}));
    await client.close();`,
};

/** Runs these drivers' programs in turn, each as a job with the driver's name. */
export const program = (drivers) => `(async () => {
  ${drivers
    .map(
      (name) => `{
    const job = (work) => require('overtime-apm').withActivity('${name}', work, { requestId: '${name}' });
    ${PROGRAMS[name]}
  }`,
    )
    .join('\n')}
})();`;

export const environment = ({ postgres, mysql, redis }, mongodb = undefined) => ({
  POSTGRES: postgres,
  MYSQL: mysql,
  REDIS: redis,
  MONGODB: mongodb,
});

/** Expects a quiet run with one record of a query for each driver. */
export function expectOneQueryEach({ code, stdout, stderr }, drivers) {
  const queries = jsonLines(stdout).filter(
    ({ activity, outcome }) => activity === 'query' && outcome,
  );
  const seen = queries.map(({ requestId, outcome }) => `${requestId} ${outcome}`);
  expect({ code, stderr, seen }).toEqual({
    code: 0,
    stderr: '',
    seen: drivers.map((name) => `${name} success`),
  });
}

export const JSON_LOG = { type: 'console', format: 'json' };

/** Registers a provider that prints its spans, and the instrumentations of these drivers. */
export const telemetry = (drivers) => `
  const api = require('@opentelemetry/api');
  const { AsyncLocalStorageContextManager } = require('@opentelemetry/context-async-hooks');
  const { BasicTracerProvider } = require('@opentelemetry/sdk-trace-base');
  const onEnd = (span) => console.log(JSON.stringify({
    span: span.name,
    by: span.instrumentationScope.name.replace('@opentelemetry/instrumentation-', ''),
    id: span.spanContext().spanId,
    parent: span.parentSpanContext?.spanId,
  }));
  const spanProcessors = [{ onStart() {}, onEnd, async forceFlush() {} }];
  api.trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors }));
  api.context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  module.exports = ${JSON.stringify(drivers)}.map((name) => {
    const loaded = require('@opentelemetry/instrumentation-' + name);
    return new loaded[Object.keys(loaded).find((key) => /.Instrumentation$/.test(key))]();
  });`;

/** The spans directly beneath the one with this name, as "who made it: its name". */
export function spansBeneath(stdout, name) {
  const spans = jsonLines(stdout).filter(({ span }) => span);
  const { id } = spans.find(({ span }) => span === name);
  return spans.filter(({ parent }) => parent === id).map(({ by, span }) => `${by}: ${span}`);
}
