import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repository } from '../support/project.js';
import { installed, pinned } from './installed.js';

const { dependencies } = JSON.parse(readFileSync(join(repository, 'package.json'), 'utf8'));
const lowest = Object.entries(dependencies).map(
  ([name, range]) => `${name}@${range.replace(/^[~^]/, '')}`,
);

test('it installs where nothing younger than a month may, and works with its lowest versions', async () => {
  const monthAgo = new Date(Date.now() - 31 * 24 * 3_600_000).toISOString();
  const app = await installed(
    {
      'postsharp.config.json': { apply: [{ files: 'app.mjs' }] },
      'app.mjs': 'async function load(id) { await id; } await load(7);',
      'build.mjs': `import { build } from 'esbuild';
        import { weaver } from 'overtime-apm/unplugin';
        await build({ entryPoints: ['app.mjs'], outfile: 'out.mjs', bundle: true, format: 'esm', platform: 'node', plugins: [weaver.esbuild()] });`,
    },
    [`--before=${monthAgo}`, '--save-exact', ...lowest],
  );
  await app.install(pinned('esbuild'));
  for (const name of Object.keys(dependencies)) {
    const { stdout } = await app.shell(`npm ls --parseable --all ${name}`);
    expect(stdout.trim().split('\n'), name).toHaveLength(1);
  }

  await app.shell('node build.mjs');
  for (const line of ['node --import overtime-apm/register app.mjs', 'node out.mjs']) {
    expect(await app.shell(line)).toEqual({
      stdout: expect.stringContaining('load(7) | Succeeded'),
      stderr: '',
    });
  }
});
