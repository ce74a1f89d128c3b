import { readFileSync } from 'node:fs';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Rules } from '../../src/weaver/rules.js';
import { weave } from '../../src/weaver/weave.js';
import { configWith, EVERYTHING, REGISTER, wovenProject } from './woven-project.js';

const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url), 'utf8');
const QUIET = ['--disable-warning=ExperimentalWarning'];
const PASS_THROUGH = `import { defineAspect } from 'overtime-apm';
defineAspect({ name: 'pass', onEntry() {}, onExit() {}, onYield() {}, intercept: (call, proceed) => proceed() });`;

describe.each([
  ['sloppy.cjs', 15],
  ['modern.mjs', 70],
  ['typed.mts', 10],
])('%s', (name, leastFunctions) => {
  const loader = name.endsWith('ts') && !process.features.typescript ? ['--import', 'tsx'] : [];

  test('prints the same unwoven, woven, and woven but switched off', async () => {
    const app = wovenProject(
      [EVERYTHING],
      { [name]: fixture(name), 'off.json': configWith([EVERYTHING], { level: 'off' }) },
      ['tsx'],
    );
    const [plain, on, off] = await Promise.all([
      app.trace([...QUIET, ...loader, name]),
      app.trace([...QUIET, ...REGISTER, ...loader, name]),
      app.trace([...QUIET, ...REGISTER, ...loader, name], { env: { OVERTIME_CONFIG: 'off.json' } }),
    ]);
    expect([plain.code, on.code, off.code]).toEqual([0, 0, 0]);
    expect(on.printed.join('\n')).toBe(plain.printed.join('\n'));
    expect(off.stdout).toBe(plain.stdout);
    expect(new Set(on.started).size).toBeGreaterThanOrEqual(leastFunctions);
  });
});

test('an aspect that only proceeds changes no result either', async () => {
  // With an aspect, a generator's parameters are evaluated at its first step.
  const source = fixture('modern.mjs').replace(/^see\('its parameters are read.*$/m, '');
  const app = wovenProject([{ ...EVERYTHING, files: 'app.mjs', aspects: 'pass' }], {
    'app.mjs': source,
    'pass.js': PASS_THROUGH,
  });
  const [plain, woven] = await Promise.all([
    app.trace('app.mjs'),
    app.trace([...REGISTER, '--import', './pass.js', 'app.mjs']),
  ]);
  expect(woven.stderr).toBe('');
  expect(woven.printed).toEqual(plain.printed);
});

test('an import cycle may call a function before its module has run, and exports stay live', async () => {
  const app = wovenProject([{}], {
    'a.js': `import { early } from './b.js';
      export function hoisted(n) { return n + 1; }
      export let late;
      export function assign() { late = () => 'assigned'; }
      console.log(early);`,
    'b.js': `import { hoisted } from './a.js'; export const early = hoisted(1);`,
    'app.js': `import { late, assign } from './a.js'; console.log(late); assign(); console.log(late());`,
  });
  const { printed, started } = await app.trace([...REGISTER, 'app.js']);
  expect(printed).toEqual(['2', 'undefined', 'assigned']);
  expect(started).toEqual(['hoisted', 'assign', 'late']);
});

test('a rejection is unhandled as often as it was, with the same exit code', async () => {
  const app = wovenProject([EVERYTHING], {
    'app.js': `async function awaits() { await Promise.reject(new Error('one')); }
      async function throws() { throw new Error('two'); }
      function returns() { return Promise.reject(new Error('three')); }
      if (process.argv[2]) process.on('unhandledRejection', (error) => console.log(error.message));
      for (const fn of [awaits, throws, returns]) { fn().catch(() => {}); fn(); }`,
  });
  const [counted, crashed] = await Promise.all([
    app.trace([...REGISTER, 'app.js', 'count']),
    app.trace([...REGISTER, 'app.js']),
  ]);
  expect(counted.printed.toSorted()).toEqual(['one', 'three', 'two']);
  expect(crashed.code).toBe(1);
});

test('any parameter list binds the same values, on the same lines', () => {
  const gap = fc.constantFrom('', ' ', '\n', '\r\n', '/* ,) */', '// (=>\n');
  const shapes = ['N', 'N~=~++count', '{~N~}', '{N=++count}~=~{}', '[N]=[++count]', 'N=(()=>7)()'];
  const parameters = fc.array(fc.tuple(fc.constantFrom(...shapes), gap), { maxLength: 4 });
  const ending = fc.constantFrom('', ',', '...rest', '...[rest]');
  const form = fc.constantFrom(
    'function f(LIST){return BODY}',
    'const f=(LIST)=>BODY',
    'const f=(LIST)=>{return BODY}',
    'const o={f(LIST){return BODY}},f=o.f',
    'class C{static f(LIST){super.x;return BODY}};const f=C.f.bind(C)',
    'function*g(LIST){yield BODY};const f=Object.defineProperty((...a)=>g(...a).next(),"length",{value:g.length})',
  );
  const value = fc.constantFrom('undefined', 'null', '1', '"ab"', '({p0:5,p1:6})', '[8]');
  const rules = new Rules([{}], '/app');

  fc.assert(
    fc.property(parameters, ending, form, fc.array(value), (given, end, template, args) => {
      const list = given.map(([shape, space], i) =>
        `~${shape}~`.replaceAll('N', `p${i}`).replaceAll('~', space),
      );
      if (end.startsWith('...') || (end === ',' && list.length > 0))
        list.push(end.replace(',', ''));
      const names = [...given.map((_, i) => `p${i}`), ...(end.includes('rest') ? ['rest'] : [])];
      const line = '/:(\\d+):/.exec(new Error().stack)[1]';
      const code =
        `let count=0;${template.replace('LIST', list.join()).replace('BODY', `[${[line, ...names]}]`)};` +
        `try{result=[f.length,f(${args}),count]}catch(error){result=[error.name,count]}`;
      const options = { rules, onMatch() {}, onNotice: expect.unreachable };
      const woven = weave({ code, file: '/app/a.js' }, options).code;

      const call = {
        runWoven: (_key, body, receiver, passed) => body.apply(receiver, passed),
        closeWoven: (_key, result) => result,
      };
      const run = (text, entered?) => {
        const globals = {
          result: undefined,
          $wovenRuntime: () => () => ({
            enter: () => entered,
            isAwake: () => entered,
            open: () => entered,
            caught() {},
          }),
        };
        runInNewContext(text, globals);
        return JSON.stringify(globals.result);
      };
      expect([run(woven), run(woven, call)]).toEqual([run(code), run(code)]);
    }),
    { seed: 3, numRuns: 200 },
  );
});
