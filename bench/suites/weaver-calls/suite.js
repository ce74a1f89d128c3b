// The cost of one woven call, beside `wrap` and a pass-through wrapper.
import { execFileSync } from 'node:child_process';
import { median } from '../../rig/figures.js';
import { scratchProject } from '../../rig/project.js';

export const onlyWhenNamed = true;
export const defaultRounds = 5;

const BODIES = {
  sync: (name) => `function ${name}(order, n) { return order.price * n; }`,
  'async, no await': (name) => `async function ${name}(order, n) { return order.price * n; }`,
  'async, one await': (name) =>
    `async function ${name}(order, n) { return (await order).price * n; }`,
  'returns a promise': (name) =>
    `function ${name}(order, n) { return Promise.resolve(order.price * n); }`,
};

// Eight functions take turns, as in a real program: with only one, V8 would inline it all away.
const NAMES = Array.from({ length: 8 }, (_, index) => `price${index}`);
const LOOP = `import { configure, withActivity, wrap } from 'overtime-apm';
  const [kind, how, state] = process.argv.slice(2);
  configure(state === 'on' ? { exporters: [{ name: 'spans', span() {} }] } : { level: 'off' });
  const passThrough = (fn) => function (...args) { return fn.apply(this, args); };
  const around = { 'pass-through': passThrough, wrap }[how] ?? ((fn) => fn);
  const module = await import(\`./\${how === 'woven' ? 'woven' : 'plain'}/\${kind}.js\`);
  const functions = Object.values(module).map((fn) => around(fn));
  const order = { price: 2 };
  let sum = 0;
  const sync = (calls) => { for (let i = 0; i < calls; i++) sum += functions[i & 7](order, i); };
  const async = async (calls) => { for (let i = 0; i < calls; i++) sum += await functions[i & 7](order, i); };
  const calls = state === 'on' ? 20_000 : kind === '0' ? 2_000_000 : 100_000;
  let best = Infinity;
  for (let batch = 0; batch < 8; batch++) {
    const start = performance.now();
    await withActivity('batch', () => (kind === '0' ? sync : async)(calls));
    best = Math.min(best, ((performance.now() - start) * 1e6) / calls);
  }
  console.log(sum > 0 ? best : NaN);`;

const files = { 'loop.js': LOOP, 'postsharp.config.json': { apply: [{ files: 'woven/**' }] } };
Object.values(BODIES).forEach((body, kind) => {
  const source = NAMES.map((name) => `export ${body(name)}`).join('\n');
  files[`plain/${kind}.js`] = files[`woven/${kind}.js`] = source;
});

const CASES = [
  ['plain', 'off'],
  ['pass-through', 'off'],
  ['wrap', 'off'],
  ['woven', 'off'],
  ['wrap', 'on'],
  ['woven', 'on'],
];

export function run(node, { rounds }) {
  const cwd = scratchProject(files);
  console.log(`\nNode ${node.version}; ns a call, median of ${rounds}; "on" exports every span`);
  const rows = Object.keys(BODIES).map((title, kind) => {
    const times = CASES.map(() => []);
    for (let round = 0; round < rounds; round++) {
      CASES.forEach((variant, index) => {
        const args = ['--import', 'overtime-apm/register', 'loop.js', String(kind), ...variant];
        times[index].push(Number(execFileSync(node.path, args, { cwd, stdio: 'pipe' })));
      });
    }
    const ns = times.map(median);
    const [, passThrough, , wovenOff, wrapOn, wovenOn] = ns;
    const row = CASES.map(([how, state], i) => [
      i < 2 ? how : `${how} ${state}`,
      Math.round(ns[i]),
    ]);
    row.push(['off / pass-through', Number((wovenOff / passThrough).toFixed(2))]);
    row.push(['on / wrap', Number((wovenOn / wrapOn).toFixed(2))]);
    return [title, Object.fromEntries(row)];
  });
  console.table(Object.fromEntries(rows));
  return [];
}
