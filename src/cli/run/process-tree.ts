import { execFileSync } from 'node:child_process';
import { readFileSync, readdirSync } from 'node:fs';

/** The parent of each living process. It is empty where the system does not tell. */
export function parentsOfProcesses(): Map<number, number> {
  try {
    return new Map(process.platform === 'linux' ? fromProc() : fromPs());
  } catch {
    return new Map();
  }
}

/** The processes themselves and all that they have started, parents first. */
export function withDescendants(
  roots: readonly number[],
  parents: ReadonlyMap<number, number>,
): number[] {
  const found = new Set(roots);
  for (const ancestor of found) {
    for (const [pid, parent] of parents) if (parent === ancestor) found.add(pid);
  }
  return [...found];
}

export function isAlive(pid: number): boolean {
  if (process.platform === 'linux') return parentInProc(pid) !== undefined;
  return send(pid, 0);
}

/** Whether there was such a process to take the signal. */
export function send(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

/** A slim container has no `ps`. */
function fromProc(): [number, number][] {
  return readdirSync('/proc').flatMap((name): [number, number][] => {
    const parent = /^\d+$/.test(name) ? parentInProc(Number(name)) : undefined;
    return parent === undefined ? [] : [[Number(name), parent]];
  });
}

/** A process that has ended counts as gone, even if nobody has collected its status. */
function parentInProc(pid: number): number | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const [state, parent] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return state === 'Z' ? undefined : Number(parent);
  } catch {
    return undefined;
  }
}

function fromPs(): [number, number][] {
  const table = execFileSync('ps', ['-A', '-o', 'pid=', '-o', 'ppid='], { encoding: 'utf8' });
  return [...table.matchAll(/(\d+) +(\d+)/g)].map(([, pid, ppid]) => [Number(pid), Number(ppid)]);
}
