import { readFileSync } from 'node:fs';
import type { Role } from '../../profiles/run-plan.js';

type Entry = readonly [pid: number, role: Role, name: string];

/** The Node processes that the command has started. Each adds its own line to a file. */
export class Roll {
  /** Without a file, nothing is known. */
  constructor(readonly path: string | undefined) {}

  /** Of these processes, the applications; or else those that may host one. */
  leading(pids: readonly number[]): number[] {
    const roles = new Map(this.entries().map(([pid, role]) => [pid, role]));
    const applications = pids.filter((pid) => roles.get(pid) === 'application');
    return applications.length > 0 ? applications : pids.filter((pid) => roles.get(pid) === 'host');
  }

  /** The names of the tools that ran, if no process has been traced. */
  get toolsAlone(): string[] | undefined {
    const entries = this.entries();
    if (this.path === undefined || entries.some(([, role]) => role !== 'tool')) return undefined;
    return [...new Set(entries.map(([, , name]) => name))];
  }

  private entries(): Entry[] {
    try {
      const lines = readFileSync(this.path!, 'utf8').split('\n').slice(0, -1);
      return lines.map((line) => JSON.parse(line) as Entry);
    } catch {
      return [];
    }
  }
}
