import { expect, onTestFinished, test } from 'vitest';
import { startServer } from '../../scripts/database-servers.js';
import { jsonLines } from '../support/project.js';
import { installed } from './installed.js';

const SCHEMA = `generator client {
  provider = "prisma-client-js"
}
datasource db {
  provider = "postgresql"
}
model Order {
  id Int @id
}`;

const APP = `import { setTimeout as delay } from 'node:timers/promises';
import { PrismaPg } from '@prisma/adapter-pg';
import { PrismaClient } from '@prisma/client';
import { configure, withActivity } from 'overtime-apm';

let asked;
function log({ db, outcome, requestId }) {
  if (outcome && db?.summary.includes('Order')) console.log(JSON.stringify({ asked, requestId, values: db.values }));
}
configure({ level: 'debug', databases: { includeValues: true }, exporters: [{ name: 'mine', log }] });
const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: process.argv[2], max: 1 }) });
await prisma.$executeRawUnsafe('create table "Order" (id int primary key)');
const asks = {
  findMany: (id) => prisma.order.findMany({ where: { id } }),
  create: (id) => prisma.order.create({ data: { id } }),
  transaction: (id) => prisma.$transaction((inner) => inner.order.findMany({ where: { id } }), { maxWait: 60_000 }),
  batch: (id) => delay(id % 7).then(() => prisma.$transaction([prisma.order.findMany({ where: { id } })], { maxWait: 60_000 })),
  findUnique: (id) => delay(id % 7).then(() => prisma.order.findUnique({ where: { id } })),
  merged: (id) => prisma.order.findUnique({ where: { id } }),
};
for (asked in asks) {
  const ask = (id) => withActivity('job', async () => await asks[asked](id), { requestId: 'r' + id });
  await Promise.all(Array.from({ length: 200 }, (_, id) => ask(id)));
}
await prisma.$disconnect();`;

test('Prisma 7 gives each request its own queries, but one that it merges goes to the first', async ({
  skip,
}) => {
  const server = await startServer('postgres');
  skip(!server && !process.env.REQUIRE_DATABASES, 'PostgreSQL is not installed.');
  onTestFinished(server.stop);
  const app = await installed({ 'schema.prisma': SCHEMA, 'app.mjs': APP }, [
    '--ignore-scripts',
    'prisma@7',
    '@prisma/client@7',
    '@prisma/adapter-pg@7',
  ]);
  // Generating needs no engine, but would download one. Nor is Prisma to look for updates.
  await app.shell('npx prisma generate', {
    PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
    CHECKPOINT_DISABLE: '1',
  });
  const { stdout, stderr } = await app.run(['app.mjs', server.url]);
  expect(stderr).toBe('');

  const seen = (kind) =>
    jsonLines(stdout)
      .filter(({ asked }) => asked === kind)
      .map(({ requestId, values }) => `${requestId} asked ${values[0]}`)
      .toSorted();
  const own = Array.from({ length: 200 }, (_, id) => `r${id} asked ${id}`).toSorted();
  for (const kind of ['findMany', 'create', 'transaction', 'batch', 'findUnique']) {
    expect.soft(seen(kind), kind).toEqual(own);
  }
  expect(seen('merged')).toEqual(['r0 asked 0']);
});
