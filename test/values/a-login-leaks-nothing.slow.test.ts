import { cpSync, readFileSync } from 'node:fs';
import { PGlite } from '@electric-sql/pglite';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';
import { expect, onTestFinished, test } from 'vitest';
import { command, project } from '../support/project.js';
import { receiver } from '../support/receiver.js';

const MARKERS = {
  password: 'correct "horse" MARKER',
  wrongPassword: 'wrong horse MARKER',
  bearer: 'bearerMARKER',
  cookie: 'cookieMARKER',
  signingKey: 'signing-MARKER',
  card: '4242 4242 4242 4242',
  email: 'ada.MARKER@example.org',
};
const PACKAGES = [
  ...['express', 'sequelize', 'bcryptjs', 'jsonwebtoken', 'pino', 'winston'],
  ...['api', 'context-async-hooks', 'sdk-trace-base'].map((name) => `@opentelemetry/${name}`),
];

async function postgres() {
  const db = await PGlite.create();
  const server = new PGLiteSocketServer({ db, host: '127.0.0.1', port: 0, maxConnections: 4 });
  await server.start();
  onTestFinished(async () => {
    await server.stop();
    await db.close();
  });
  return { db, url: `postgres://postgres:databaseMARKER@${server.getServerConn()}/postgres` };
}

test('slow and failing log-ins show their input in every exporter, and none of their secrets', async () => {
  const app = project({ 'package.json': { name: 'accounts', type: 'module' } }, PACKAGES);
  cpSync(new URL('login-service', import.meta.url), app.folder, { recursive: true });
  const [database, collector] = await Promise.all([
    postgres(),
    receiver(),
    app.run([command, 'init', '--production']),
  ]);
  const service = app.start(['--import', 'overtime-apm/register', 'src/server.js'], {
    env: {
      DATABASE_URL: database.url,
      SIGNING_KEY: MARKERS.signingKey,
      OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    },
  });
  const [, port] = await service.printed(/^port (\d+)/m);
  const post = async (path, body) => {
    const response = await fetch(`http://127.0.0.1:${port}${path}?order=ORD-20417`, {
      method: 'POST',
      body: JSON.stringify({ email: MARKERS.email, password: MARKERS.password, ...body }),
      headers: {
        'content-type': 'application/json',
        authorization: `Bearer ${MARKERS.bearer}`,
        cookie: `device=slow-phone; session=${MARKERS.cookie}`,
      },
    });
    return response.status;
  };
  expect([
    await post('/users', { payment: MARKERS.card, plan: 'gold-plan' }),
    await post('/users', { payment: MARKERS.card, plan: 'gold-plan' }),
    await post('/login', { device: 'slow-phone' }),
    await post('/login', { device: 'old-laptop', password: MARKERS.wrongPassword }),
    await post('/login', { device: 'broken-tablet' }),
  ]).toEqual([201, 500, 200, 500, 500]);
  service.child.stdin.end();
  const { stdout, stderr, code } = await service.exited;
  expect({ stderr, code }).toEqual({ stderr: '', code: 0 });

  const lines = (pattern) =>
    stdout
      .split('\n')
      .filter((line) => pattern.test(line))
      .join('\n');
  const decoded = (items) =>
    JSON.stringify(items, (_, value) => (typeof value === 'bigint' ? 0 : value));
  const outputs = {
    text: lines(/^[^{]/),
    json: lines(/^\{"v":1/),
    ecs: lines(/^\{(?!"v":1)/),
    otlpLogs: decoded([collector.logs, collector.metrics]),
    otlpSpans: decoded(collector.spans),
    ...Object.fromEntries(
      ['file', 'pino', 'winston', 'bridge', 'memory'].map((name) => [
        name,
        readFileSync(app.path(`${name}.log`), 'utf8'),
      ]),
    ),
  };
  const [{ stored }] = (await database.db.query('select stored from "Users"')).rows;
  const secrets = ['MARKER', 'horse', MARKERS.card, stored.slice(7, 20), 'eyJhbGci'];
  const input = ['ORD-20417', 'gold-plan', 'slow-phone', 'old-laptop', '[redacted]@example.org'];
  for (const [name, output] of Object.entries(outputs)) {
    for (const secret of secrets) expect(output, name).not.toContain(secret);
    for (const shown of input) expect(output, name).toContain(shown);
  }
  expect(outputs.text).toContain('compare("[redacted]", "[redacted]")');
  expect(outputs.text).toContain('invalid input syntax for type integer: [redacted]');
}, 120_000);
