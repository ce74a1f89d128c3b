// Counts the instructions of a child process under cachegrind. README.md has the method.
import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { withChild } from './child.js';
import { scratchProject } from './project.js';

const CACHEGRIND = ['--tool=cachegrind', '--cache-sim=no', '--smc-check=all-non-file'];
const STEADY_NODE = [
  '--single-threaded',
  '--predictable-gc-schedule',
  '--hash-seed=1',
  '--random-seed=1',
  // These put off full collections, of which one more or less would move a count by a third.
  '--no-incremental-marking',
  '--initial-old-space-size=512',
];
/** A sixth of the default, so that code is optimised before the window. Node 20 has no such flag. */
const EARLY_TURBOFAN = '--invocation-count-for-turbofan=500';
const SLOW_CLOCK = fileURLToPath(new URL('slow-clock.c', import.meta.url));
const ANSWER_TIMEOUT_MS = 30 * 60_000;

/** V8's optimising compilers and their arenas, by the names of their functions. */
const COMPILER = /v8::internal::(compiler::|maglev::|baseline::|Zone|(Macro)?Assembler)/;
/** Runs only in a collection of the whole heap. */
const FULL_COLLECTOR = 'MarkCompactCollector::MarkLiveObjects(';

/** Why instructions cannot be counted on this machine, if they cannot. */
export function whyNotCountable() {
  if (process.platform !== 'linux') return 'it needs Linux';
  const missing = ['valgrind', 'cc'].find((name) => spawnSync(name, ['--version']).error);
  return missing && `${missing} is not installed`;
}

function kindOf(name) {
  if (name.includes(FULL_COLLECTOR)) return 'marking';
  return COMPILER.test(name) ? 'compiling' : 'running';
}

/** Reads and removes the one file of counts in `folder`. Each line of figures is `line count`. */
function takeCounts(folder) {
  const [name] = readdirSync(folder).filter((each) => each.startsWith('counts.'));
  if (name === undefined) throw new Error('The child did not call markInstructions().');
  const counts = { running: 0, compiling: 0, marking: 0 };
  let kind = 'running';
  for (const line of readFileSync(join(folder, name), 'latin1').split('\n')) {
    if (line.startsWith('fn=')) kind = kindOf(line);
    else if (/^\d/.test(line)) counts[kind] += Number(line.split(' ')[1]);
  }
  rmSync(join(folder, name));
  return counts;
}

/**
 * As `withChild`, under cachegrind and with a slowed clock. The script must serve
 * `markInstructions`. `child.count(work)` runs `work`, and gives the instructions that the child
 * took meanwhile on all its threads: those spent `compiling`, and the rest, `running`.
 * It also says whether there `wasFullCollection` nonetheless.
 */
export function withCountedChild(script, { execArgv = [], env, ...options }, use) {
  const folder = scratchProject({});
  const slowClock = join(folder, 'slow-clock.so');
  execFileSync('cc', ['-O2', '-shared', '-fPIC', '-o', slowClock, SLOW_CLOCK]);
  const files = [
    `--cachegrind-out-file=${join(folder, 'counts.%p')}`,
    `--log-file=${join(folder, 'log.%p')}`,
  ];
  const counted = {
    ...options,
    launcher: ['valgrind', ...CACHEGRIND, ...files],
    execArgv: [...STEADY_NODE, ...(options.node.major >= 22 ? [EARLY_TURBOFAN] : []), ...execArgv],
    env: { ...env, PATH: process.env.PATH, LD_PRELOAD: slowClock },
    answerTimeoutMs: ANSWER_TIMEOUT_MS,
  };
  return withChild(script, counted, (child) => {
    const mark = () => child.ask('markInstructions').then(() => takeCounts(folder));
    async function count(work) {
      const before = await mark();
      if (before.compiling === 0) throw new Error("This Node lacks the names of V8's functions.");
      await work();
      const { running, compiling, marking } = await mark();
      return {
        running: running - before.running,
        compiling: compiling - before.compiling,
        wasFullCollection: marking > before.marking,
      };
    }
    return use({ ...child, count });
  });
}
