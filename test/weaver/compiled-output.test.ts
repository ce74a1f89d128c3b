import { expect, test } from 'vitest';
import { command } from '../support/project.js';
import { REGISTER, wovenProject } from './woven-project.js';

test('output without source maps is named as the cause, once', async () => {
  const app = wovenProject([{ files: 'src/**' }], {
    'src/main.ts': 'export function load(): void {}',
    'src/other.cts': '',
    'dist/main.js': 'import "./other.cjs";\nexport function load() {}',
    'dist/other.cjs': '',
    'package.json': { type: 'module', scripts: { start: 'node dist/main.js' } },
  });
  const [traced, checked] = await Promise.all([
    app.run([...REGISTER, 'dist/main.js']),
    app.run([command, 'check']),
  ]);
  expect(traced.stderr).toMatch(/^overtime-apm: dist\/main\.js has no source map.*\n$/);
  expect(checked).toMatchObject({
    code: 1,
    stdout: expect.not.stringContaining('will be woven'),
    stderr: expect.stringContaining('dist/main.js has no source map'),
  });
});

test('a package with source maps is matched by its output or by its sources', async () => {
  const packaged = (name, source) => ({
    [`node_modules/${name}/build/index.js`]: `function ${name}() {}\n${name}();\n//# sourceMappingURL=index.js.map`,
    [`node_modules/${name}/build/index.js.map`]: {
      version: 3,
      sources: [source],
      mappings: 'AAAA,SAAS',
    },
  });
  const names = ['byOutput', 'bySource', 'astray'];
  const files = ['byOutput/build/**', 'bySource/src/**', 'astray/build/**'];
  const app = wovenProject([{ files: files.map((glob) => `node_modules/${glob}`) }], {
    ...packaged('byOutput', '../src/index.ts'),
    ...packaged('bySource', '../src/index.ts'),
    ...packaged('astray', 'webpack://astray/./src/index.ts'),
    'app.cjs': names.map((name) => `require('${name}/build');`).join(''),
  });
  const [traced, checked] = await Promise.all([
    app.trace([...REGISTER, 'app.cjs']),
    app.run([command, 'check']),
  ]);
  expect(traced).toMatchObject({ stderr: '', started: names });
  expect(checked).toMatchObject({ code: 0, stdout: expect.stringContaining('3 functions will') });
});
