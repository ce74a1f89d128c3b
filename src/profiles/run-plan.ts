// What `overtime run` tells the Node processes that its command starts.
import { fstatSync } from 'node:fs';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import type { Config } from './schema.js';

/** Holds the plan as JSON. It is not a setting: only `overtime run` writes it. */
export const PLAN_VARIABLE = 'OVERTIME_RUN';
/** Set by a traced application for its children: which file its standard output is. */
export const PARENT_VARIABLE = 'OVERTIME_RUN_PARENT';
/** The same from a host, which may be the application or only its launcher. */
export const HOST_VARIABLE = 'OVERTIME_RUN_HOST';
const THIS_RUN = 'overtime-apm.run';
const STDOUT = 1;

export interface RunPlan {
  /** For a process that finds no config file itself. With `starter`, no such file exists. */
  readonly configPath: string;
  readonly starter?: Config | undefined;
  /** The file or the installed package that the command was seen to start. */
  readonly entry?: string | undefined;
  readonly application?: string | undefined;
  /** The file in which each Node process notes its id and role. */
  readonly roll?: string | undefined;
  /** The file that the viewer follows. */
  readonly records?: string | undefined;
  /** Which file the standard output of `overtime run` is. */
  readonly output?: string | undefined;
}

/** A `host` is a package's binary that may load the application. A `tool` is not traced. */
export type Role = 'application' | 'host' | 'tool';

/** A traced process's part in a run. */
export interface Run extends RunPlan {
  /** It may well load none of the application, so a rule that matches nothing is no news. */
  readonly isIncidental: boolean;
  /** The application reads its standard output, where a record would be taken for an answer. */
  readonly isOutputRead: boolean;
  /** A shell or a host has taken its standard output, which may be for an answer or for a log. */
  readonly isOutputTaken: boolean;
}

/** Absent unless `overtime run` traces this process. Worker threads inherit it. */
export function thisRun(): Run | undefined {
  return getEnvironmentData(THIS_RUN) as Run | undefined;
}

export function joinRun(run: Run): void {
  setEnvironmentData(THIS_RUN, run);
}

/** Which file this process's standard output is. Shells use pipes and files; Node uses sockets. */
export function standardOutput(): { identity: string; isPipeOrFile: boolean } {
  try {
    const stats = fstatSync(STDOUT, { bigint: true });
    return {
      identity: `${stats.dev}:${stats.ino}`,
      isPipeOrFile: stats.isFIFO() || stats.isFile(),
    };
  } catch {
    return { identity: 'closed', isPipeOrFile: false };
  }
}
