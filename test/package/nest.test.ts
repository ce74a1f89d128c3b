import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repository } from '../support/project.js';
import { installed } from './installed.js';

const example = (name) => join(repository, 'examples/nest', name);

test('NestJS keeps its routes, pipes, guards and injection under @log', async () => {
  const sources = readdirSync(example('src')).map((name) => `src/${name}`);
  const files = Object.fromEntries(
    ['package.json', 'tsconfig.json', 'postsharp.config.json', ...sources].map((name) => [
      name,
      readFileSync(example(name)),
    ]),
  );
  const manifest = JSON.parse(files['package.json']);
  delete manifest.dependencies['overtime-apm'];
  const app = await installed({ ...files, 'package.json': manifest });
  await app.shell('npm run build');
  const server = app.start('dist/main.js', { env: { PORT: '0' } });
  const [, base] = await server.printed(/(http:\S+)\/42/);

  const answers = [];
  for (const [id, method = 'GET', role = 'guest'] of [
    ['42'],
    ['x'],
    ['7', 'DELETE'],
    ['7', 'DELETE', 'admin'],
    ['7'],
  ]) {
    const headers = { 'x-role': role, 'x-request-id': `r-${answers.length}` };
    answers.push((await fetch(`${base}/${id}`, { method, headers })).status);
  }
  await server.printed(/r-4 GET/);

  expect(answers).toEqual([200, 400, 403, 204, 404]);
  const { stdout, stderr } = server.output;
  expect(stderr).toBe('');
  expect(stdout).toMatch(/r-0 {5}OrdersService\.find\(42\) \| Overtime/);
  expect(stdout).toMatch(/r-0 GET \/api\/orders\/:id \| /);
  expect(stdout).toMatch(/r-2 {3}RoleGuard\.canActivate\(.*returnValue = false/);
  expect(stdout).toMatch(/r-3 {3}OrdersController\.cancel\(7\) \| Succeeded/);
  expect(stdout).toMatch(
    /r-4 {3}OrdersController\.find\(7\) \| Failed: exception = NotFoundException/,
  );
});
