import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { project } from '../support/project.js';
import { fileOf, generatePrograms } from './generated-programs.js';
import { configWith, EVERYTHING, REGISTER } from './woven-project.js';

// `SEED=7 PROGRAMS=5000 npx vitest run generated-programs` searches further.
const { SEED = 1, PROGRAMS = 800 } = process.env;

const COUNT_CALLS = `const kinds = { start: 0, end: 0 };
  require('overtime-apm').configure({ exporters: [{ name: 'count', log({ kind, outcome }) {
    if (kind === 'start' || outcome) kinds[outcome ? 'end' : 'start']++;
  } }] });
  process.on('exit', () => require('node:fs').writeFileSync(process.env.OVERTIME_CONFIG + '.calls', JSON.stringify(kinds)));`;

test('generated functions do the same plain, switched off, recorded and wrapped', async () => {
  const programs = generatePrograms(Number(SEED), Number(PROGRAMS));
  const apply = [{ ...EVERYTHING, files: 'programs.cjs' }];
  const app = project({
    'programs.cjs': fileOf(programs),
    'observer.cjs': readFileSync(new URL('fixtures/observer.cjs', import.meta.url)),
    'count.cjs': COUNT_CALLS,
    'postsharp.config.json': configWith(apply),
    'off.json': configWith(apply, { level: 'off' }),
    'unmarked.json': configWith([{ ...apply[0], profile: 'Default' }]),
    'wrap.json': {},
  });
  const counting = ['--require', './count.cjs'];
  const run = async (args, config = 'postsharp.config.json') => {
    const { stdout, stderr, code } = await app.run(args, { env: { OVERTIME_CONFIG: config } });
    // A few functions cannot be woven, and a notice says so.
    expect([code, stderr.replace(/^.* is not woven: it .*\n/, '')]).toEqual([0, '']);
    const calls = () => JSON.parse(readFileSync(app.path(`${config}.calls`), 'utf8'));
    return { seen: JSON.parse(stdout), calls };
  };
  const [plain, off, recorded, unmarked, wrapped] = await Promise.all([
    run(['programs.cjs']),
    run([...REGISTER, 'programs.cjs'], 'off.json'),
    run([...counting, ...REGISTER, 'programs.cjs']),
    run([...counting, ...REGISTER, 'programs.cjs'], 'unmarked.json'),
    run([...counting, 'programs.cjs', 'wrap'], 'wrap.json'),
  ]);

  for (const [index, { source, returnsHeldPromise }] of programs.entries()) {
    const expected = plain.seen[index];
    for (const [mode, { seen }] of Object.entries({ off, recorded, unmarked })) {
      expect.soft(seen[index], `${mode}: ${source}`).toEqual(expected);
    }
    if (returnsHeldPromise) continue;
    const { isSamePromise } = expected;
    expect.soft({ ...wrapped.seen[index], isSamePromise }, `wrapped: ${source}`).toEqual({
      ...expected,
      isSamePromise,
    });
  }
  // Only a generator that is left half-way has no end.
  for (const calls of [recorded, unmarked, wrapped].map((each) => each.calls())) {
    expect(calls.start).toBeGreaterThan(programs.length * 0.6);
    expect(calls.end).toBeGreaterThan(calls.start * 0.9);
  }
}, 120_000);
