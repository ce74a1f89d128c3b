import { expect, test } from 'vitest';
import { jsonLines, project } from '../support/project.js';

test('a fetch whose body nobody reads neither hangs nor fails when it is collected', async () => {
  const { stdout, stderr } = await project({
    'postsharp.config.json': {
      profiles: { Default: { executionTimeThreshold: 1100 } },
      exporters: [{ type: 'console', format: 'json' }],
    },
    'app.mjs': `
      import { once } from 'node:events';
      import { createServer } from 'node:http';
      import { setTimeout as delay } from 'node:timers/promises';
      import { withActivity } from 'overtime-apm';
      let isDropped = false;
      const server = createServer((_req, res) => res.on('close', () => (isDropped = true)).write('part'));
      await once(server.listen(0, '127.0.0.1'), 'listening');
      const url = 'http://127.0.0.1:' + server.address().port;
      await withActivity('ping', async () => (await fetch(url)).ok, { profile: 'Exceptions' });
      await delay(2500);
      while (!isDropped) { gc(); await delay(20); }
      process.exit();`,
  }).run(['--expose-gc', 'app.mjs']);
  expect(stderr).toBe('');
  const client = jsonLines(stdout).filter((record) => record.activity === 'client');
  expect(client).toMatchObject([{ kind: 'start' }, { level: 'debug', outcome: 'aborted' }]);
});
