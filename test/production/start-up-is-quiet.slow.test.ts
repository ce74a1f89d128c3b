import { expect, test } from 'vitest';
import { jsonLines, project } from '../support/project.js';

function application(main) {
  return project({
    'postsharp.config.json': {
      level: 'info',
      recorder: true,
      overtimeRepeats: 2,
      profiles: { Default: { executionTimeThreshold: 20 } },
      apply: [{ files: 'app.mjs' }],
      exporters: [{ type: 'console', format: 'json' }],
    },
    'app.mjs': `import { once } from 'node:events';
      import { createServer } from 'node:http';
      import { setTimeout as delay } from 'node:timers/promises';
      import { withActivity } from 'overtime-apm';
      async function migrate(ms) { await delay(ms); }
      async function job() { await delay(40); }
      ${main}`,
  }).start(['--import', 'overtime-apm/register', 'app.mjs']);
}

const outline = ({ stdout }) => jsonLines(stdout).map(({ source, kind }) => `${source} ${kind}`);

test("a service's start is quiet, but for what is marked by hand or comes later", async () => {
  const { exited } = application(`async function bootstrap() {
      for (const ms of [1500, 40, 40, 40]) await migrate(ms);
      const server = createServer().listen(0, '127.0.0.1');
      await once(server, 'listening');
      return server;
    }
    await withActivity('seed', () => delay(40));
    const server = await bootstrap();
    await job();
    server.close();`);
  expect(outline(await exited)).toEqual([
    'seed start',
    'seed overtime',
    'job start',
    'job overtime',
  ]);
});

test('a script that never listens gets its warnings, with their tree', async () => {
  const { exited } = application(`async function main() { await migrate(40); await job(); }
    await main();
    process.exit();`);
  expect(outline(await exited)).toEqual([
    'main start',
    'migrate start',
    'migrate overtime',
    'job start',
    'job overtime',
    'main overtime',
  ]);
});

test('a start that hangs is told of', async () => {
  const { printed } = application(`await migrate(60_000);`);
  expect((await printed(/migrate\(60000\) \| (Still running)/))[1]).toBe('Still running');
}, 30_000);
