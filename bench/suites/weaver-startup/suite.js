// What weaving adds to start-up, beside what tsx adds for the same files.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { median } from '../../rig/figures.js';
import { scratchProject } from '../../rig/project.js';

export const onlyWhenNamed = true;

const REGISTER = ['--import', 'overtime-apm/register'];

/** About a hundred lines: a service of ten methods and two functions. */
function service(index, typed) {
  const type = (text) => (typed ? `: ${text}` : '');
  const method = (n) => `
  async find${n}(id${type('string')}, { limit = 10 }${type('Options')} = {}) {
    const rows = await this.db.query('select * from orders where id = $1', [id, ${n}]);
    if (rows.length === 0) {
      throw new Error(\`There is no order \${id} in service ${index}.\`);
    }
    return rows.slice(0, limit).map((row) => ({ ...row, total: total(row.lines) }));
  }
`;
  return `${typed ? 'interface Options { limit?: number }' : ''}
export class Service${index} {
  constructor(db${type('any')}) {
    this.db = db;
  }
${Array.from({ length: 10 }, (_, n) => method(n)).join('')}}

export function total(lines${type('any[]')})${type('number')} {
  return lines.reduce((sum, line) => sum + line.price * line.count, 0);
}

export const create = (db${type('any')}) => new Service${index}(db);
`;
}

function application(count) {
  const files = {
    'postsharp.config.json': { apply: [{ files: 'src/**' }] },
    'one.json': { apply: [{ files: 'src/service0.js' }] },
  };
  for (const extension of ['js', 'ts']) {
    const names = Array.from({ length: count }, (_, i) => `src/service${i}.${extension}`);
    names.forEach((name, index) => (files[name] = service(index, extension === 'ts')));
    files[`app.${extension}`] = names.map((name) => `import './${name}';`).join('\n');
  }
  return scratchProject(files);
}

function timeToRun(node, cwd, { args, env, empty }) {
  if (empty) rmSync(join(cwd, 'node_modules/.cache'), { recursive: true, force: true });
  const start = performance.now();
  const { status, stderr } = spawnSync(node.path, args, {
    cwd,
    env: { ...process.env, TMPDIR: cwd, ...env },
  });
  // The weaver gives notice of a rule that matched nothing, and of a file that it did not weave.
  if (status !== 0 || stderr.length > 0) throw new Error(`${args}: ${stderr}`);
  return performance.now() - start;
}

/** Median milliseconds added to a plain start, from interleaved runs. */
function measure(node, rounds, count, cases) {
  const folder = application(count);
  const all = Object.entries({ plain: { args: ['app.js'] }, ...cases });
  const times = all.map(() => []);
  // The first round fills the caches of the disk and of tsx, and is not counted.
  for (let round = 0; round <= rounds; round++) {
    all.forEach(([, how], i) => times[i].push(timeToRun(node, folder, how)));
  }
  const [plain, ...others] = times.map((each) => median(each.slice(1)));
  console.log(`\n${count} files; a plain start takes ${plain.toFixed(0)} ms. Added to it:`);
  const added = Object.keys(cases).map((name, i) => [name, others[i] - plain]);
  for (const [name, ms] of added)
    console.log(`  ${name.padEnd(28)}${ms.toFixed(0).padStart(6)} ms`);
  return Object.fromEntries(added);
}

const woven = [...REGISTER, 'app.js'];
const tsx = ['--import', 'tsx', 'app.ts'];
// In this order, each run with an empty cache fills it for the next.
const weaver = {
  'one file matched': { args: woven, env: { OVERTIME_CONFIG: 'one.json' }, empty: true },
  'weaver, empty cache': { args: woven, empty: true },
  'weaver, full cache': { args: woven },
};

export function run(node, { rounds }) {
  console.log(`\nNode ${node.version}, median of ${rounds}`);
  const usual = measure(node, rounds, 500, {
    ...weaver,
    'tsx, no cache': { args: tsx, env: { TSX_DISABLE_CACHE: '1' } },
    'tsx, full cache': { args: tsx },
  });
  const large = measure(node, rounds, 5000, weaver);

  const ratio = (a, b) => (a / b).toFixed(2);
  console.log(`
weaver / tsx, first start:        ${ratio(usual['weaver, empty cache'], usual['tsx, no cache'])}
weaver / tsx, later starts:       ${ratio(usual['weaver, full cache'], usual['tsx, full cache'])}
one file of 5000 matched / all:   ${ratio(large['one file matched'], large['weaver, empty cache'])}
5000 files / 500, first start:    ${ratio(large['weaver, empty cache'], usual['weaver, empty cache'])}
5000 files / 500, later starts:   ${ratio(large['weaver, full cache'], usual['weaver, full cache'])}`);
  return [];
}
