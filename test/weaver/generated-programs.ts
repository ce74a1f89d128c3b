// Programs that define one function, call it, and say all that they could observe of the call.
import fc from 'fast-check';

const some = (...choices) => fc.constantFrom(...choices);

/** Generated code must not depend on any of these, so parameters are named after them too. */
const NAMES = ['a', 'b', 'c', 'globalThis', 'Symbol', 'Proxy', 'JSON', 'Reflect'];

const PARAMETERS = [
  'N',
  'N',
  'N',
  'N = see("default")',
  '{ N }',
  '{ N = 1 } = {}',
  '[N] = [2]',
  'N = () => 3',
  'N = typeof b',
  'N = () => typeof local',
];

/** Each form gives something to call. */
const FORMS = {
  declaration: 'ASYNC function STAR f(LIST) { BODY }; return f;',
  expression: 'const f = ASYNC function STAR own(LIST) { BODY }; return f;',
  arrow: 'const f = ASYNC (LIST) => { BODY }; return f;',
  method: 'const o = { __proto__: { base: 1 }, ASYNC STAR f(LIST) { BODY } }; return o.f;',
  static: 'class C extends Base { static ASYNC STAR f(LIST) { BODY } } return C.f;',
  private: 'class C extends Base { ASYNC STAR #f(LIST) { BODY } g = this.#f } return new C().g;',
  field: 'class C extends Base { f = ASYNC (LIST) => { BODY } } return new C().f;',
};

const isArrow = ({ form }) => form === 'arrow' || form === 'field';
const hasArguments = (program) => !isArrow(program);
const hasSuper = ({ form }) => ['method', 'static', 'private', 'field'].includes(form);
const isAsync = ({ kind }) => kind.includes('async');
const isGenerator = ({ kind }) => kind.includes('*');

/** Each statement, with the functions that can hold it. `FIRST` is the first parameter. */
const STATEMENTS = [
  ['see(ALL);'],
  ['FIRST = "assigned";'],
  ['var FIRST = FIRST ?? "redeclared";'],
  ['{ function FIRST() {} }'],
  ['see(this === receiver, typeof this);', hasArguments],
  ['see(arguments.length, ...arguments);', hasArguments],
  ['arguments[0] = "written";', hasArguments],
  ['[].shift.call(arguments);', hasArguments],
  ['see((() => arguments[1])(), new.target);', hasArguments],
  ['see(super.base);', hasSuper],
  ['see(echo(ALL));'],
  ['var local = 1; see(local);'],
  ['if (FIRST) return FIRST; else see("falsy");'],
  ['if (FIRST === 1) return\n see("after a bare return");'],
  ['if (FIRST === null) return() => {}, class {};'],
  ['do try { return "cancelled"; } finally { break; } while (0);'],
  ['try { try { return "lost"; } finally { fail("late"); } } catch (error) { see(error); }'],
  ['for (const item of make.iterable()) if (FIRST) return item;'],
  ['with (make.everything()) return 1;', ({ kind }) => kind === ''],
  ['try { fail("inner"); } catch (error) { see(error); }'],
  ['see(await FIRST);', isAsync],
  ['see((await class {}).name, await make.thenable());', isAsync],
  ['try { await pass(make.rejected()); } catch (error) { see(error); }', isAsync],
  ['for await (const item of [pass(make.late()), 2]) see(item);', isAsync],
  ['for await (const item of pages()) { see(item); break; }', isAsync],
  ['see(yield FIRST);', isGenerator],
  ['try { yield 1; } catch (error) { see(error); } finally { see("finally"); }', isGenerator],
  ['try { yield 2; } finally { yield "clean-up"; }', isGenerator],
  ['see(yield* make.iterable());', isGenerator],
];

/** Promises that somebody else also holds. `wrap` is known to answer these with a derived one. */
const HELD = ['guarded', 'guardedLate', 'shared'];
const RESULTS = [
  ...['resolved', 'rejected', 'late', 'rejectedLate', 'awaitsThenRejects', 'adopting', ...HELD],
  ...['withSymbol', 'withMethod', 'subclassed', 'thenable', 'proxy'],
];

const ending = fc.oneof(
  some('', 'return [ALL];', 'fail("thrown");', 'throw undefined;'),
  some(...RESULTS).map((name) => `return make.${name}();`),
  some(...RESULTS).map((name) => `return pass(make.${name}());`),
);

const USES = [
  '',
  'see(await result);',
  'await turn(); see(await result);',
  'see(await Promise.all([result, turn()]));',
  'see(await (async () => result)());',
  'see(await new Promise((resolve) => resolve(result)));',
  'for await (const item of [result]) see(item);',
  'await Promise.resolve(result).then(see);',
];

const STEPS = ['next()', 'next("in")', 'throw("at")', 'return("early")', 'return(make.guarded())'];

const programs = fc.record({
  strict: fc.boolean(),
  kind: some('', '', 'async', '*', 'async *'),
  form: some(...Object.keys(FORMS)),
  parameters: fc.array(fc.tuple(some(...PARAMETERS), some(...NAMES)), { maxLength: 3 }),
  rest: some('', '', '...rest', '...[rest]'),
  statements: fc.array(some(...STATEMENTS), { maxLength: 4 }),
  ending,
  args: fc.array(some('undefined', 'undefined', 'null', '1', '"xy"', '{ a: 5, b: 6 }', '[8]'), {
    maxLength: 5,
  }),
  use: some(...USES),
  steps: fc.array(some(...STEPS), { maxLength: 4 }),
  isCallerWoven: fc.boolean(),
});

function sourceOf(program) {
  const { strict, kind, form, parameters, rest, statements, args, use, steps } = program;
  const list = [...parameters.map(([shape, name]) => shape.replace('N', name)), rest];
  const names = [...parameters.map(([, name]) => name), ...(rest ? ['rest'] : [])];
  const body = statements
    .filter(([, fits]) => fits?.(program) ?? true)
    .map(([statement]) => statement)
    .concat(program.ending)
    .join(' ')
    .replaceAll('FIRST', names[0] ?? 'spare')
    .replaceAll('ALL', names.join(', '));
  const definition = FORMS[form]
    .replace('ASYNC', isAsync(program) ? 'async' : '')
    .replace('STAR', kind.includes('*') ? '*' : '')
    .replace('LIST', list.filter(Boolean).join(', '))
    .replace('BODY', body);
  const stepping = ['next()', ...steps].map((step) => `see(await result.${step});`).join(' ');
  return `{
    define: () => { ${strict ? '"use strict";' : ''} let spare; ${definition} },
    ${program.isCallerWoven ? 'async call(f)' : 'call: async (f) =>'} {
      const result = f.call(receiver, ${args.join(', ')});
      same(result);
      ${isGenerator(program) ? stepping : use}
    },
  }`;
}

function isValid(program) {
  if (isArrow(program) && isGenerator(program)) return false;
  // The one difference that docs/functions.md lists for async generators.
  if (program.kind === 'async *' && /yield\*|finally \{ yield/.test(sourceOf(program))) {
    if (program.steps.includes('return(make.guarded())')) return false;
  }
  try {
    return Boolean(new Function(`return ${sourceOf(program)}`));
  } catch {
    // Only some functions may repeat a parameter.
    return false;
  }
}

export function generatePrograms(seed, count) {
  return fc.sample(programs.filter(isValid), { seed, numRuns: count }).map((program) => ({
    source: sourceOf(program),
    returnsHeldPromise: HELD.some((name) => program.ending.includes(`make.${name}(`)),
  }));
}

/** The file to weave. */
export function fileOf(generated) {
  return `const { see, same, make, turn, receiver, Base, runAll } = require('./observer.cjs');
    function echo(...values) { return values; }
    function pass(value) { return value; }
    function fail(why) { throw new RangeError(why); }
    async function* pages() { try { yield 1; yield 2; } finally { see('closed'); } }
    runAll([${generated.map(({ source }) => source).join(',\n')}]);`;
}
