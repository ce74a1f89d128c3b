import { dirname, resolve } from 'node:path';
import type { Role, RunPlan } from '../profiles/run-plan.js';
import { isHost, packageOf, realPath, toolAt } from '../profiles/tools.js';

const SOURCE_FILE = /\.[cm]?[jt]sx?$/;
const EVALUATES = /^(-e|-p|-pe|--eval|--print)(=|$)/;

export interface Part {
  readonly role: Role;
  /** What to call a tool in a message. */
  readonly name: string;
  /** Whether this is what the command was meant to start, as far as can be told. */
  readonly isMain: boolean;
}

/** What this process is to the command of `overtime run`, judged by its main script. */
export function partIn(plan: RunPlan, isChildOfApplication: boolean): Part {
  const [, script, ...args] = process.argv;
  // The command may well start another Node than ours, and the run time would not load in this one.
  if (typeof process.getBuiltinModule !== 'function') {
    return { role: 'tool', name: `Node ${process.version}, too old to trace`, isMain: false };
  }
  if (isNodeWatcher()) return { role: 'tool', name: 'node --watch', isMain: false };
  if (script === undefined || process.execArgv.some((flag) => EVALUATES.test(flag))) {
    return { role: 'host', name: 'node', isMain: false };
  }
  const tool = toolAt(script);
  if (tool !== undefined) return { role: 'tool', name: tool, isMain: false };

  const real = realPath(script);
  const name = packageOf(real);
  // A project may itself lie in a `node_modules`, with its config file.
  if (name === undefined || name === packageOf(dirname(plan.configPath))) {
    // Node leaves `node dist/main` and `node .` as they were typed.
    const isEntry = plan.entry?.startsWith(real) ?? plan.application === undefined;
    return { role: 'application', name: 'node', isMain: isEntry && !isChildOfApplication };
  }
  if (name === plan.application) {
    return { role: 'application', name, isMain: !isChildOfApplication };
  }
  // Beside a command that is known to start something else, a binary is one more build step.
  const mayHost =
    (plan.entry ?? plan.application) === undefined ||
    isChildOfApplication ||
    isHost(name) ||
    args.some((arg) => SOURCE_FILE.test(arg) || plan.entry?.startsWith(`${resolve(arg)}.`));
  return { role: mayHost ? 'host' : 'tool', name, isMain: false };
}

/** Some versions of Node preload in the process that only watches, too. */
function isNodeWatcher(): boolean {
  const watches = process.execArgv.some((flag) => /^--watch(-path(=.*)?)?$/.test(flag));
  return watches && process.env.WATCH_REPORT_DEPENDENCIES === undefined;
}
