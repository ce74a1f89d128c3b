import { expect, test } from 'vitest';
import { configWith, REGISTER, wovenProject } from './woven-project.js';

/** Time passes only when the clock is read, so a call that does nothing seems to take 0.6 µs. */
const CLOCK = `let ms = 0;
Object.getPrototypeOf(performance).now = () => (ms += 0.0006);`;

const MAIN = `import { configure, flush } from 'overtime-apm';
import { run } from './src/service.js';

const sums = { nothing: 0, something: 0 };
const log = ({ source, stats }) => { if (stats) sums[source] += stats.sumMs; };
configure({ exporters: [{ name: 'kept', stats: true, log }] });
await run(2000);
await flush();
sums.nothing = sums.something = 0;
await run(100_000);
await flush();
console.log(JSON.stringify(sums));`;

test('the estimate for a resting function leaves out the time of timing it', async () => {
  const apply = [{ files: 'src/**' }];
  const app = wovenProject(apply, {
    'postsharp.config.json': configWith(apply, { compact: true }),
    'clock.js': CLOCK,
    'main.js': MAIN,
    'src/service.js': `function nothing() {}
      function something() { for (let i = 0; i < 10; i++) performance.now(); }
      function both() { nothing(), something(); }
      export async function run(times) { for (let i = 0; i < times; i++) both(); }`,
  });
  const { stdout, stderr } = await app.run(['--import', './clock.js', ...REGISTER, 'main.js']);
  expect(stdout, stderr).toContain('nothing');
  const sums = JSON.parse(stdout.trim().split('\n').at(-1));
  expect(sums.nothing).toBeLessThan(1);
  // Its calls took 6 µs each, 600 ms in all.
  expect(sums.something).toBeGreaterThan(500);
  expect(sums.something).toBeLessThanOrEqual(600);
});
