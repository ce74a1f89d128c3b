import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { withChild } from '../../rig/child.js';
import { withSpread } from '../../rig/figures.js';
import { withProject } from '../../rig/project.js';
import { interleave } from '../../rig/rounds.js';
import { printTable } from '../../rig/table.js';

const CALLS = new URL('calls.js', import.meta.url);
const SUBJECTS = new URL('subjects.js', import.meta.url);
const OURS = ['wrapped', 'woven'];
const WRAPPERS = ['plain', 'pass-through', ...OURS];

function measure(node, kind, wrapper) {
  const isWoven = wrapper === 'woven';
  const config = {
    level: 'off',
    exporters: [{ type: 'console' }],
    ...(isWoven && { apply: [{ files: 'subjects.js' }] }),
  };
  const execArgv = isWoven ? ['--import', 'overtime-apm/register'] : [];
  return withProject(config, (cwd) => {
    copyFileSync(SUBJECTS, join(cwd, 'subjects.js'));
    return withChild(CALLS, { node, cwd, execArgv }, async (child) => {
      const { nanos, isTimed } = await child.ask('measure', kind, wrapper);
      if (isTimed === OURS.includes(wrapper)) return nanos;
      throw new Error(`The ${wrapper} calls were not what they claim to be.\n${child.output()}`);
    });
  });
}

/** A wrapped and a woven call that is switched off, beside a plain pass-through wrapper. */
export async function run(node, { rounds }) {
  const rows = [];
  const targets = [];
  for (const kind of ['sync', 'async']) {
    const nanos = await interleave(WRAPPERS, rounds, (wrapper) => measure(node, kind, wrapper));
    const cells = WRAPPERS.map((wrapper) => [wrapper, withSpread(nanos[wrapper])]);
    rows.push({ Function: kind, ...Object.fromEntries(cells) });
    for (const wrapper of OURS) {
      targets.push({
        target: `Switched off / pass-through, ${wrapper}, ${kind}`,
        limit: 2,
        costs: nanos[wrapper],
        against: nanos['pass-through'],
      });
    }
  }
  printTable(`Node ${node.version}, switched off: nanoseconds a call`, rows);
  return targets;
}
