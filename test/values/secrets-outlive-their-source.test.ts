import { expect, test } from 'vitest';
import { project } from '../support/project.js';

test('late work knows the secrets of a body and a variable that are gone, and keeps no body', async () => {
  const app = project(
    {
      'app.mjs': `
        import { setTimeout as delay } from 'node:timers/promises';
        import { gzipSync } from 'node:zlib';
        import express from 'express';
        import { configure, getLogger, middleware } from 'overtime-apm';
        const vault = process.env.VAULT_TOKEN;
        delete process.env.VAULT_TOKEN;
        configure({ level: 'warn', exporters: [{ name: 'print', log: (record) => console.log(record.message) }] });

        let resume;
        const resumed = new Promise((resolve) => (resume = resolve));
        const later = (value) => resumed.then(() => getLogger('app').warn('Used {Value}', value));
        const chunks = [];
        const watch = (req, _res, next) => {
          req.on('data', (chunk) => chunks.push(new WeakRef(chunk)));
          next();
        };
        const server = express()
          .use(middleware, watch, express.json())
          .post('/', (req, res) => {
            later(req.body.password);
            res.sendStatus(202);
          })
          .listen(0, '127.0.0.1');
        await new Promise((listening) => server.on('listening', listening));
        const post = (body, more) =>
          fetch('http://127.0.0.1:' + server.address().port, {
            method: 'POST', body, headers: { 'content-type': 'application/json', ...more },
          }).then((response) => response.text());
        const body = (length) => JSON.stringify({ avatar: 'a'.repeat(length), password: 'S3CRET-' + length });
        await post(gzipSync(body(10)), { 'content-encoding': 'gzip' });
        await post(body(40000));
        await post(body(20000));
        server.closeAllConnections();
        server.close();

        const kept = () => chunks.filter((each) => each.deref()?.length > 1024).length;
        for (let tries = 0; tries < 100 && kept() > 0; tries++) {
          await delay(10);
          gc();
          await delay(10);
        }
        console.log('Kept', kept());
        later(vault);
        resume();`,
    },
    ['express'],
  );
  const { stdout, stderr } = await app.run(['--expose-gc', 'app.mjs'], {
    env: { VAULT_TOKEN: 'S3CRET-vault' },
  });
  expect(stderr).toBe('');
  expect(stdout).toBe(`Kept 0\n${'Used [redacted]\n'.repeat(4)}`);
});
