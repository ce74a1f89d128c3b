import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { jsonLines, project, repository } from '../support/project.js';

const source = (legacy) => `import 'reflect-metadata';
import { log } from 'overtime-apm';
const mark = (...args: any[]): any => Reflect.defineMetadata('path', '/x', ${legacy ? 'args[2].value' : 'args[0]'});
class Base {
  @log
  plain(id: string, password: string) { return id + password.length; }
  @log('Detailed')
  @mark
  async load(id: string) { return { id }; }
  @log({ name: 'custom', notLogged: ['iban', 1, 'return'] })
  static pay(iban: string, amount: number, note: string) { return iban + amount + note; }
  @log
  get total() { return 3; }
  @log()
  set token(_value: string) {}
  ${legacy ? 'count = 0;' : '@log accessor count = 0;'}
}
@log('Detailed')
class Derived extends Base {
  static create() { return new Derived(); }
  *items() { yield 1; }
  @log('Exceptions')
  quiet() {}
}
@log class Single { private constructor() {} }
const shop = Derived.create();
shop.plain('7', 'hunter2');
await shop.load('7');
Base.pay('DE89', 5, 'rent');
shop.token = 'hunter' + shop.total;
[...shop.items()];
shop.quiet();
shop.count = 2;
console.error(shop.load.name, shop.plain.length, Reflect.getOwnMetadata('path', shop.load), Derived.name);
`;

const compilers = {
  tsc(app) {
    const { stdout } = spawnSync(
      process.execPath,
      [join(repository, 'node_modules/typescript/bin/tsc')],
      { cwd: app.folder },
    );
    expect(String(stdout)).toBe('');
  },
  esbuild: (app) =>
    buildSync({
      absWorkingDir: app.folder,
      entryPoints: ['app.ts'],
      outfile: 'app.js',
      target: 'es2022',
      sourcemap: true,
    }),
};

test.each([
  ['standard', 'tsc'],
  ['legacy', 'tsc'],
  ['standard', 'esbuild'],
  ['legacy', 'esbuild'],
])('%s decorators compiled by %s', async (form, compiler) => {
  const legacy = form === 'legacy';
  const app = project(
    {
      'app.ts': source(legacy),
      'package.json': { type: 'module' },
      'tsconfig.json': {
        compilerOptions: {
          strict: true,
          target: 'es2022',
          module: 'nodenext',
          types: ['node'],
          skipLibCheck: true,
          sourceMap: true,
          experimentalDecorators: legacy,
        },
        files: ['app.ts'],
      },
      'postsharp.config.json': {
        profiles: {
          Default: { includeExecutionTime: false },
          Detailed: { includeSourceLineInfo: true },
        },
        exporters: [{ type: 'console', format: 'json' }],
      },
    },
    ['reflect-metadata', '@types/node'],
  );
  compilers[compiler](app);
  const { stdout, stderr } = await app.run(['--enable-source-maps', 'app.js']);
  expect(stderr).toBe('load 2 /x Derived\n');
  const closing = jsonLines(stdout).filter((record) => record.outcome);
  expect(closing.map((record) => record.message)).toEqual([
    'Derived.create() | Succeeded: returnValue = Derived {' +
      (legacy ? 'count: 0' : '') +
      '}, source = app.ts:18.',
    'Base.plain("7", [redacted]) | Succeeded: returnValue = "77".',
    'Base.load("7") | Succeeded: returnValue = {id: "7"}, source = app.ts:7.',
    'custom([redacted], [redacted], "rent") | Succeeded: returnValue = [redacted].',
    'Base.get total() | Succeeded: returnValue = 3.',
    'Base.set token([redacted]) | Succeeded.',
    'Derived.items() | Succeeded: source = app.ts:18.',
    ...(legacy ? [] : [expect.stringMatching(/^Base\.set count\(2\) \| Succeeded/)]),
  ]);
});
