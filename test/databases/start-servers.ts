// Gives the tests each real server that can be had, and says what is skipped without the others.
import { startServer } from '../../scripts/database-servers.js';
import { startPglite } from '../../scripts/pglite.js';

const MISSING = {
  postgres:
    'PostgreSQL is not installed. PGlite stands in, and tests that need two sessions are skipped.',
  mysql: 'MariaDB is not installed, so the tests of mysql2 are skipped.',
  redis: 'Redis is not installed, so the tests of ioredis and node-redis are skipped.',
};

async function serverFor(system) {
  // `TEST_POSTGRES_URL`, `TEST_MYSQL_URL` and `TEST_REDIS_URL` name throw-away servers that are running.
  const url = process.env[`TEST_${system.toUpperCase()}_URL`];
  const server = url ? { url } : await startServer(system);
  if (server !== undefined) return server;
  if (process.env.REQUIRE_DATABASES)
    throw new Error(`Every server is required. ${MISSING[system]}`);
  console.warn(MISSING[system]);
  return system === 'postgres' ? startPglite() : {};
}

export default async function setup({ provide }) {
  const [postgres, mysql, redis] = await Promise.all(Object.keys(MISSING).map(serverFor));
  provide('servers', {
    postgres: postgres.url,
    isRealPostgres: !postgres.isStandIn,
    mysql: mysql.url,
    redis: redis.url,
  });
  return () => Promise.all([postgres, mysql, redis].map(({ stop }) => stop?.()));
}
