import { spawn, type ChildProcess } from 'node:child_process';
import { delimiter, dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import {
  HOST_VARIABLE,
  PARENT_VARIABLE,
  PLAN_VARIABLE,
  type RunPlan,
} from '../../profiles/run-plan.js';
import { isSourceFile } from '../../weaver/parse.js';
import { binaryFolders, findBinary, isFile } from '../project/binaries.js';

/** With `--import`, Node would load a CommonJS application through its ES module loader. */
const PRELOAD = fileURLToPath(new URL('../cjs/run-preload.js', import.meta.url));

/** As shells have them. */
const EXIT = { cannotRun: 126, notFound: 127 } as const;

/** Starts the command on our own standard streams, in our own process group. */
export function launch([program, ...args]: readonly string[], plan: RunPlan): ChildProcess {
  const env: NodeJS.ProcessEnv = { ...process.env, [PLAN_VARIABLE]: JSON.stringify(plan) };
  delete env[PARENT_VARIABLE];
  delete env[HOST_VARIABLE];
  // Ours comes last: the user's may be what makes packages loadable at all, as under Plug'n'Play.
  const preload = `--require "${PRELOAD.replace(/["\\]/g, '\\$&')}"`;
  env.NODE_OPTIONS = [process.env.NODE_OPTIONS, preload].filter(Boolean).join(' ');

  const file = findBinary(program!, process.cwd());
  const folders = binaryFolders(process.cwd());
  if (file !== undefined && folders.includes(dirname(file))) {
    const key = Object.keys(env).find((name) => name.toUpperCase() === 'PATH') ?? 'PATH';
    env[key] = [...folders, env[key]].join(delimiter);
  }
  const options = { env, stdio: 'inherit' } as const;
  // Windows runs a batch file, such as npm's, only through its shell.
  return process.platform === 'win32' && /\.(cmd|bat)$/i.test(file ?? '')
    ? spawn([file!, ...args].map(quotedForCmd).join(' '), { ...options, shell: true })
    : spawn(program!, args, options);
}

function quotedForCmd(word: string): string {
  return /^[\w./:\\=@-]+$/.test(word) ? word : `"${word.replaceAll('"', '""')}"`;
}

/** Why the command did not start, and the exit code for that. */
export function explainFailure(
  program: string,
  { code, message }: NodeJS.ErrnoException,
): { text: string; code: number } {
  const status = code === 'ENOENT' ? EXIT.notFound : EXIT.cannotRun;
  const failure = (text: string): { text: string; code: number } => ({ text, code: status });
  if (isSourceFile(program) && isFile(resolve(program))) {
    const runner = /ts$/.test(program) ? 'tsx' : 'node';
    return failure(`"${program}" is not a program. Try "overtime run ${runner} ${program}".`);
  }
  if (code === 'EACCES') return failure(`"${program}" is not an executable file.`);
  if (code !== 'ENOENT') return failure(`"${program}" did not start: ${message}`);
  if (/^\w+=/.test(program)) return failure('Put variables before "overtime run", not after it.');
  if (findBinary(program, process.cwd()) !== undefined) {
    return failure(`The interpreter that the first line of "${program}" names is not there.`);
  }
  const hint = program.includes(' ') ? ' Give the command without quotes around it.' : '';
  return failure(`There is no command "${program}" in node_modules/.bin or on the PATH.${hint}`);
}
