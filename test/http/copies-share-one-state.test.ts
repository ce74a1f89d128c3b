import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { project, repository } from '../support/project.js';

test('import, require and a second installed copy see one request and write it once', async () => {
  const app = project({
    'postsharp.config.json': { outgoing: false },
    'library/index.cjs': "module.exports = require('overtime-apm');",
    'app.mjs': `
      import { createServer } from 'node:http';
      import { createRequire } from 'node:module';
      import { middleware } from 'overtime-apm';
      const require = createRequire(import.meta.url);
      const copies = [require('overtime-apm'), require('./library/index.cjs')];
      const ids = copies[1].wrap(function ids() { return copies.map((copy) => copy.requestId()); });
      const server = createServer((req, res) => middleware(req, res, () => res.end(ids().join())));
      server.listen(0, '127.0.0.1', async () => {
        await fetch('http://127.0.0.1:' + server.address().port, { headers: { 'x-request-id': 'one' } });
        server.close();
      });`,
  });
  for (const name of ['dist', 'package.json']) {
    cpSync(join(repository, name), app.path(`library/node_modules/overtime-apm/${name}`), {
      recursive: true,
    });
  }
  const { stdout, stderr } = await app.run('app.mjs');
  expect(stderr).toBe('');
  expect(stdout.trim().split('\n')).toEqual([
    expect.stringMatching(/ one {3}ids\(\) \| Starting\.$/),
    expect.stringContaining('returnValue = ["one", "one"]'),
    expect.stringMatching(/ one GET \| Succeeded: status = 200/),
  ]);
});
