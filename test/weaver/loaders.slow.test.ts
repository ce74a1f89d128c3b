import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { repository } from '../support/project.js';
import {
  configWith,
  EXPECTED_SUMMARY,
  mainTs,
  ORDERS_RULES,
  ORDERS_TS,
  REGISTER,
  summaryOf,
  wovenProject,
} from './woven-project.js';

const TSX = ['--import', 'tsx'];
const TSC = join(repository, 'node_modules/typescript/bin/tsc');
const THROWN_AT = /src[\\/]orders\.ts:14:35.*src[\\/]orders\.ts:10:17/;

function ordersProject(type, specifier, more = {}) {
  const files = { 'src/orders.ts': ORDERS_TS, 'src/main.ts': mainTs(specifier), ...more };
  return wovenProject(ORDERS_RULES, { 'package.json': { type }, ...files }, ['tsx', '@types/node']);
}

describe.each(['module', 'commonjs'])('TypeScript as %s', (type) => {
  test.each([
    ['before', [...TSX, ...REGISTER]],
    ['after', [...REGISTER, ...TSX]],
  ])('with tsx %s the weaver', async (_order, flags) => {
    const run = await ordersProject(type, './orders.js').trace([...flags, 'src/main.ts']);
    expect(summaryOf(run)).toEqual(EXPECTED_SUMMARY);
    expect(run.printed[0]).toMatch(THROWN_AT);
  });

  test('compiled by tsc, with rules that name the sources', async () => {
    const compilerOptions = {
      module: 'nodenext',
      target: 'es2022',
      types: ['node'],
      noCheck: true,
    };
    const app = ordersProject(type, './orders.js', {
      'tsconfig.json': {
        compilerOptions: {
          ...compilerOptions,
          rootDir: 'src',
          outDir: 'dist',
          sourceMap: true,
          removeComments: true,
        },
      },
    });
    expect(await app.run([TSC])).toMatchObject({ code: 0, stdout: '' });
    const [mapped, unmapped, plain] = await Promise.all([
      app.trace(['--enable-source-maps', ...REGISTER, 'dist/main.js']),
      app.trace([...REGISTER, 'dist/main.js']),
      app.trace(['dist/main.js']),
    ]);
    expect(summaryOf(mapped)).toEqual(EXPECTED_SUMMARY);
    expect(mapped.printed[0]).toMatch(THROWN_AT);
    expect(summaryOf(unmapped)).toEqual(EXPECTED_SUMMARY);
    const placesIn = ({ printed }) => printed[0].match(/orders\.js:\d+:\d+/g);
    expect(placesIn(unmapped)).toEqual(placesIn(plain));
  });
});

test.runIf(process.features.typescript)("with Node's own type stripping", async () => {
  const app = ordersProject('module', './orders.ts', {
    'src/required.cts': 'function double(n: number): number { return n * 2; }\ndouble(2);',
  });
  const flags = ['--disable-warning=ExperimentalWarning', ...REGISTER];
  const run = await app.trace([...flags, 'src/main.ts']);
  expect(summaryOf(run)).toEqual(EXPECTED_SUMMARY);
  expect(run.printed[0]).toMatch(THROWN_AT);
  expect((await app.trace([...flags, 'src/required.cts'])).started).toEqual(['double']);
});

test.each(['--import', '--require'])(
  '%s weaves ES modules and CommonJS, in any mix',
  async (flag) => {
    const app = wovenProject([{ files: ['**', 'node_modules/named/**'] }], {
      'app.js': `import { fromRequire, cache } from './a.cjs';
      import named from 'named';
      import other from 'other';
      import data from './data.json' with { type: 'json' };
      const { lazy } = await import('./lazy.js?query');
      fromRequire(); lazy(); named(); other();
      console.log(cache, data);`,
      'a.cjs': `const { required } = require('./required.js');
      exports.fromRequire = () => required();
      exports.cache = typeof require.cache;`,
      'required.js': 'export function required() {}',
      'lazy.js': 'export const lazy = () => {};',
      'data.json': '1',
      'node_modules/named/index.js': 'module.exports = function named() {};',
      'node_modules/other/index.js': 'module.exports = function other() {};',
    });
    const run = await app.trace(['--no-warnings', flag, 'overtime-apm/register', 'app.js']);
    expect(run).toMatchObject({ stderr: '', printed: ['object 1'] });
    expect(run.started).toEqual(['fromRequire', 'required', 'lazy', 'named']);
  },
);

test('registered twice, and in a worker thread, a call has one record', async () => {
  const app = wovenProject([{ files: 'app.js' }, { files: 'worker.js' }], {
    'app.js': `import 'overtime-apm/register';
      import { Worker } from 'node:worker_threads';
      function main() { new Worker('./worker.js'); }
      main();`,
    'worker.js': 'function work() {} work();',
  });
  const run = await app.trace(['--require', 'overtime-apm/register', ...REGISTER, 'app.js']);
  expect(run).toMatchObject({ stderr: '', started: ['main', 'work'] });
});

test('a byte-order mark, CRLF and a shebang keep every line where it was', async () => {
  const body = `// é😀\r\nfunction fail(\r\n  a = 1,\r\n) {\r\n  throw new Error();\r\n}\r\ntry { fail(); } catch (e) { console.log(e.stack.split('\\n')[1]); }`;
  const files = {
    'bom.mjs': `\uFEFF\r\n${body}`,
    'bom.cjs': `\uFEFF\r\n${body}`,
    'shebang.mjs': `#!/usr/bin/env node\r\n${body}`,
    'shebang.cjs': `#!/usr/bin/env node\r\n${body}`,
  };
  const imports = Object.keys(files).map((name) => `import './${name}';`);
  const app = wovenProject([{ profile: 'Detailed' }], { ...files, 'app.js': imports.join('') });
  const { printed, records } = await app.trace([...REGISTER, 'app.js']);
  expect(printed).toEqual(Array(4).fill(expect.stringMatching(/at fail .*js:6:9\)$/)));
  expect(records.filter(({ kind }) => kind === 'failure').map(({ location }) => location)).toEqual(
    Object.keys(files).map((name) => `${name}:3`),
  );
});

test('a source map that is missing, empty or damaged does not stop a file', async () => {
  const maps = {
    missing: undefined,
    empty: { version: 3, sources: [], mappings: '' },
    damaged: '{"version":3,',
  };
  const files = { 'app.js': '' };
  for (const [name, map] of Object.entries(maps)) {
    files[`${name}.js`] = `function ${name}() {} ${name}();\n//# sourceMappingURL=${name}.map`;
    if (map) files[`${name}.map`] = map;
    files['app.js'] += `import './${name}.js';`;
  }
  const run = await wovenProject([{}], files).trace([...REGISTER, 'app.js']);
  expect(run).toMatchObject({ stderr: '', started: Object.keys(maps) });
});

test('a stack trace still has the async callers, on their lines', async () => {
  const app = wovenProject([{ profile: 'Detailed' }], {
    'app.js': `async function inner() { await null;
        throw new Error(); }
      async function outer() {
        await inner(); }
      await outer().catch((error) => console.log(error.stack));`,
  });
  const { printed } = await app.trace([...REGISTER, 'app.js']);
  expect(printed.join('\n')).toMatch(
    /at inner\$woven .*app\.js:2:[^]*at async outer\$woven .*app\.js:4:/,
  );
});

describe('a notice, not silence', () => {
  const WORK = { 'work.js': 'export function work() {} work();' };

  test('a file that does not parse loads unchanged', async () => {
    // V8 has syntax of its own behind this flag, which no other parser reads.
    const odd = 'function odd() { return %IsSmi(1); } console.log(odd());';
    const app = wovenProject([{}], {
      ...WORK,
      'odd.mjs': odd,
      'odd.cjs': odd,
      'app.js': `import './odd.mjs'; import './odd.cjs'; import './work.js';`,
    });
    const run = await app.trace(['--allow-natives-syntax', ...REGISTER, 'app.js']);
    expect(run).toMatchObject({ code: 0, printed: ['true', 'true'], started: ['work'] });
    expect(run.stderr.trim().split('\n').toSorted()).toEqual([
      expect.stringMatching(/odd\.cjs is not woven: .* on line 1/),
      expect.stringMatching(/odd\.mjs is not woven: .* on line 1/),
    ]);
  });

  test('generated code that is too deep for the parser loads unchanged', async () => {
    const app = wovenProject([{}], {
      'sum.js': `function sum(a) { return ${Array(100_000).fill('a').join('+')}; } console.log(sum(1));`,
      'cases.js': `function pick(a) { ${'if (a === 0) { a++; } else '.repeat(3000)} return a; } console.log(pick(2));`,
      'flat.js': `function flat(a) {\n${'a.b = a.c + 1\nif (a.b) a.c++\nelse a.c--\n'.repeat(3000)}} flat({});`,
      'app.js': `import './sum.js'; import './cases.js'; import './flat.js';`,
    });
    const run = await app.trace([...REGISTER, 'app.js']);
    expect(run).toMatchObject({ code: 0, printed: ['100000', '2'], started: ['flat'] });
    expect(run.stderr.match(/is not woven: it nests over 1000 levels deep/g)).toHaveLength(2);
  });

  test('a rule that matches nothing', async () => {
    const apply = [{}, { members: 'wrok' }, { members: 'absent', exclude: true }];
    const { stderr } = await wovenProject(apply, WORK).trace([...REGISTER, 'work.js']);
    expect(stderr).toMatch(/^overtime-apm: apply\[1\] has matched no function: .*wrok.*\n$/);
  });

  test('but not from the package manager that NODE_OPTIONS also reaches', async () => {
    const app = wovenProject([{ files: 'work.js' }], { ...WORK, 'bin/npm-cli.js': '' });
    const env = { NODE_OPTIONS: REGISTER.join(' ') };
    const runs = await Promise.all(['bin/npm-cli.js', 'work.js'].map((f) => app.trace(f, { env })));
    expect(runs).toMatchObject([{ stderr: '' }, { stderr: '', started: ['work'] }]);
  });

  test('no rules at all', async () => {
    const { stderr } = await wovenProject([], WORK).trace([...REGISTER, 'work.js']);
    expect(stderr).toMatch(/^overtime-apm: Nothing is woven.*\n$/);
  });

  test('rules without the loader, or after it', async () => {
    const app = wovenProject([{}], {
      'app.js': `import 'overtime-apm';`,
      'late.js': `import { configure } from 'overtime-apm'; function a() {} configure({ apply: [{ members: 'a' }] });`,
    });
    expect((await app.trace('app.js')).stderr).toMatch(/rules have had no effect.*--import/);
    expect((await app.trace([...REGISTER, 'late.js'])).stderr).toMatch(/configure\(\).*too late/);
  });

  test('registration after the application has loaded', async () => {
    const app = wovenProject([{ files: 'work.*' }], {
      ...WORK,
      'work.cjs': 'function work() {}',
      'static.js': `import 'overtime-apm/register'; import './work.js';`,
      'late.cjs': `require('./work.cjs'); require('overtime-apm/register');`,
      'right.js': `import 'overtime-apm/register'; await import('./work.js');`,
    });
    const runs = await Promise.all(['static.js', 'late.cjs', 'right.js'].map((f) => app.trace(f)));
    expect(runs[0].stderr).toMatch(/Loaded before overtime-apm\/register.*: work\.js\. Start with/);
    expect(runs[1].stderr).toMatch(
      /Loaded before overtime-apm\/register.*: work\.cjs\. Start with/,
    );
    expect(runs[2]).toMatchObject({ stderr: '', started: ['work'] });
  });
});

test('the root import loads no parser', async () => {
  const app = wovenProject([{ files: 'src/**' }], {
    'app.cjs': `require('overtime-apm');
      import('overtime-apm').then(() => {
        const native = () => Object.keys(require.cache).filter((file) => /oxc|picomatch/.test(file));
        console.log(native().length);
        require('overtime-apm/register');
        console.log(native().length > 0);
      });`,
  });
  expect((await app.trace('app.cjs')).printed).toEqual(['0', 'true']);
});

describe('the cache of woven code', () => {
  const CACHE = 'node_modules/.cache/overtime-apm';
  const files = {
    'app.js': `function a() {} function b() {} function c() { eval(''); } a(); b();`,
  };

  test('is used while the code and the rules are the same, with the same notices', async () => {
    const app = wovenProject([{}], files);
    const first = await app.trace([...REGISTER, 'app.js']);
    const [entry, ...others] = readdirSync(app.path(CACHE)).map((name) => `${CACHE}/${name}`);
    expect(others).toEqual([]);
    const stored = readFileSync(app.path(entry), 'utf8');

    app.write(entry, stored.replace('a(); b();', 'b(); a();'));
    const second = await app.trace([...REGISTER, 'app.js']);
    expect(second).toMatchObject({ started: ['b', 'a'], stderr: first.stderr });
    expect(first.stderr).toMatch(/^overtime-apm: c .* is not woven.*\n$/);

    app.write(entry, stored.slice(0, -20));
    expect((await app.trace([...REGISTER, 'app.js'])).started).toEqual(['a', 'b']);
    app.write('app.js', files['app.js'].replace('b();', 'a();'));
    expect((await app.trace([...REGISTER, 'app.js'])).started).toEqual(['a', 'a']);
    app.write('postsharp.config.json', configWith([{ members: 'b' }]));
    expect((await app.trace([...REGISTER, 'app.js'])).started).toEqual([]);
    expect(readdirSync(app.path(CACHE))).toHaveLength(1);
  });

  test('is done without where it cannot be written', async () => {
    const app = wovenProject([{ members: 'a' }], { ...files, 'node_modules/.cache': 'a file' });
    expect(await app.trace([...REGISTER, 'app.js'])).toMatchObject({ stderr: '', started: ['a'] });
  });
});
