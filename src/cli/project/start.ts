// Follows a command through scripts and launchers to what it starts. It runs nothing.
import { statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { isHost, isTool, packageOf, realPath } from '../../profiles/tools.js';
import { compilerOptionsIn, readJsonObject } from '../../weaver/compiler-options.js';
import { isSourceFile } from '../../weaver/parse.js';
import { readTextIfThere } from '../../weaver/source-map.js';
import { findBinary, isFile, ownerOfBinary } from './binaries.js';
import { manifestIn, packageFolder } from './manifest.js';
import { shellCommands } from './shell-words.js';

/** It also ends scripts that call each other. */
const MAX_COMMANDS = 200;
const MAX_SCRIPT_BYTES = 64 * 1024;
const ENDINGS = ['', '.js', '.ts', '.mjs', '.cjs', '.tsx', '/index.js', '/index.ts'];

const PACKAGE_MANAGER = /^(npm|pnpm|yarn)$/;
const RUNS_A_FILE =
  /^(node|nodejs|nodemon|tsx|ts-node(-esm|-dev)?|tsnd|node-dev|(babel|vite)-node)$/;
const RUNS_THE_REST = /^(exec|env|cross-env|dotenvx?|env-cmd|corepack|nohup|time|overtime(-apm)?)$/;
const RUNS_SEVERAL = /^(concurrently|npm-run-all|run-[ps]|tsc-watch|cross-env-shell|(ba|da|z)?sh)$/;
const FOLDER_FLAG = /^(--prefix|--cwd|--dir|-C)$/;
const FLAG_WITH_VALUE =
  /^(-[rwCPfiex]|--(require|import|(experimental-)?loader|env-file|watch-path|conditions|ignore|ext|exec|config|project|tsconfig|delay|signal|include|exclude|prefix|cwd|dir|package))$/;

/** What a command starts: a file of the project, or an installed package. */
export interface Start {
  /** Absolute. It may be output that has not been built yet. */
  readonly entry?: string;
  readonly application?: string;
  /** Every word on the way there, which tells what loaders it has. */
  readonly words: readonly string[];
}

export function startOf(words: readonly string[], folder: string): Start | undefined {
  const trail: string[] = [];
  const found = new Follower(trail).command(words, folder);
  return found && { ...found, words: trail };
}

/** The file that Node would load for a path that may lack its ending, or name a folder. */
export function fileAt(path: string): string | undefined {
  const main = manifestIn(path).main;
  const stems = main === undefined || isFile(path) ? [path] : [resolve(path, main), path];
  const found = stems.flatMap((stem) => ENDINGS.map((end) => resolve(stem + end))).find(isFile);
  return found && realPath(found);
}

type Found = Omit<Start, 'words'> | undefined;

class Follower {
  private commands = 0;

  constructor(private readonly trail: string[]) {}

  command(all: readonly string[], folder: string): Found {
    if (++this.commands > MAX_COMMANDS) return undefined;
    this.trail.push(...all);
    const first = all.findIndex((word) => !/^\w+=/.test(word));
    if (first < 0) return undefined;
    const [program, ...args] = all.slice(first) as [string, ...string[]];
    const name = basename(program).replace(/\.(exe|cmd)$/i, '');

    if (PACKAGE_MANAGER.test(name)) return this.packageManager(name, args, folder);
    if (/^p?npx$/.test(name)) return this.fetched(fromOperand(args), folder);
    if (RUNS_THE_REST.test(name)) {
      const rest = args.includes('--') ? args.slice(args.indexOf('--') + 1) : fromOperand(args);
      return this.command(rest[0] === 'run' ? fromOperand(rest.slice(1)) : rest, folder);
    }
    if (RUNS_SEVERAL.test(name)) return this.several(args, folder);
    if (RUNS_A_FILE.test(name)) return this.runner(name, args, folder);
    if (name === 'nest') return args[0] === 'start' ? nestEntry(folder) : undefined;
    if (isTool(name) && !isHost(name)) return undefined;

    const owner = ownerOfBinary(program, folder);
    const file = args.find((arg) => isSourceFile(arg) && !/config\.\w+$/.test(arg));
    if (owner === undefined && !isHost(name)) return this.ownProgram(program, folder);
    if (owner !== undefined && isTool(owner) && !isHost(owner)) return undefined;
    if (file !== undefined) return entryAt(resolve(folder, file));
    return isHost(name) || isHost(owner!) ? undefined : { application: owner! };
  }

  /** The last command that starts anything: those before it prepare. */
  private script(text: string, start: string, extra: readonly string[] = []): Found {
    const commands = shellCommands(text);
    commands.at(-1)?.push(...extra);
    let folder = start;
    let found: Found;
    for (const words of commands) {
      if (words[0] === 'cd') folder = resolve(folder, words[1] ?? '.');
      else found = this.command(words, folder) ?? found;
    }
    return found;
  }

  private packageManager(manager: string, args: readonly string[], start: string): Found {
    // Which workspace a name stands for is the package manager's to say.
    if (args.some((arg) => /^(-[wFr]|--filter|(--)?workspaces?)(=|$)/.test(arg))) return undefined;
    const flag = args.findIndex((arg) => FOLDER_FLAG.test(arg));
    const folder = packageFolder(resolve(start, (flag >= 0 && args[flag + 1]) || '.'));
    const operands = fromOperand(args);
    if (/^(exec|dlx|x)$/.test(operands[0] ?? '')) {
      return this.fetched(fromOperand(operands.slice(1)), start);
    }
    const words = /^run(-script)?$/.test(operands[0] ?? '')
      ? fromOperand(operands.slice(1))
      : operands;
    const [name = '', ...rest] = words;
    const script = manifestIn(folder).scripts.get(name);
    const passed = manager === 'npm' && !rest.includes('--') ? [] : rest;
    if (script !== undefined) return this.script(script, folder, passed.filter(isNotDashes));
    if (name === 'start') return entryAt(join(folder, 'server.js'));
    return manager === 'npm' ? undefined : this.command(words, folder);
  }

  /** `npx` takes a binary of the project, or else a package that it installs elsewhere. */
  private fetched([spec, ...args]: readonly string[], folder: string): Found {
    if (spec === undefined) return undefined;
    const name = spec.replace(/(?<=.)@.*/, '');
    const isKnown = findBinary(name, folder) !== undefined || isTool(name) || isHost(name);
    return isKnown ? this.command([name, ...args], folder) : { application: name };
  }

  private several(args: readonly string[], folder: string): Found {
    const { scripts } = manifestIn(packageFolder(folder));
    const found = args.map((arg) => {
      const name = arg.replace(/^(npm|pnpm|yarn):/, '');
      if (scripts.has(name)) return this.script(scripts.get(name)!, packageFolder(folder));
      if (arg.includes(' ')) return this.script(arg, folder);
      return isFile(resolve(folder, arg)) ? this.ownProgram(`./${arg}`, folder) : undefined;
    });
    return found.findLast(Boolean);
  }

  private runner(name: string, args: readonly string[], folder: string): Found {
    const valueOf = (flag: RegExp): string | undefined =>
      args.find((_, index) => flag.test(args[index - 1] ?? ''));
    if (name === 'nodemon') {
      const [file] = fromOperand(args.filter((_, i) => args[i - 1] !== '--watch'));
      const exec = valueOf(/^(-x|--exec)$/) ?? readJsonObject(join(folder, 'nodemon.json'))?.exec;
      if (typeof exec === 'string') return this.script(exec, folder, file ? [file] : []);
      return entryAt(resolve(folder, file ?? '.'));
    }
    const script = valueOf(/^--run$/);
    if (script !== undefined) return this.packageManager('npm', ['run', script], folder);
    const operands = fromOperand(args);
    const flags = args.slice(0, args.length - operands.length);
    if (flags.some((flag) => /^(-e|-p|--eval|--print|--test)$/.test(flag))) return undefined;
    const [file, ...rest] = operands[0] === 'watch' ? fromOperand(operands.slice(1)) : operands;
    if (file === undefined || file.includes('$')) return undefined;
    const found = entryAt(resolve(folder, file));
    const owner = packageOf(found.entry);
    if (owner === undefined || owner === packageOf(folder)) return found;
    const isKnown = isTool(owner) || isHost(owner);
    return isKnown ? this.command([owner, ...rest], folder) : { application: owner };
  }

  /** A script that is run by its path, in JavaScript or for a shell. */
  private ownProgram(program: string, folder: string): Found {
    const file = /[\\/]/.test(program) ? findBinary(program, folder) : undefined;
    if (file === undefined || statSync(file).size > MAX_SCRIPT_BYTES) return undefined;
    const text = readTextIfThere(file) ?? '';
    if (/^#!.*\b(node|tsx)\b/.test(text)) return entryAt(file);
    return /^#!.*sh\b/.test(text) || file.endsWith('.sh') ? this.script(text, folder) : undefined;
  }
}

function isNotDashes(word: string): boolean {
  return word !== '--';
}

/** The arguments from the first that is neither a flag nor a flag's value. */
function fromOperand(args: readonly string[]): readonly string[] {
  const at = args.findIndex(
    (arg, index) => !arg.startsWith('-') && !FLAG_WITH_VALUE.test(args[index - 1] ?? ''),
  );
  return at < 0 ? [] : args.slice(at);
}

function entryAt(path: string): { entry: string } {
  return { entry: fileAt(path) ?? (isSourceFile(path) ? path : `${path}.js`) };
}

function nestEntry(folder: string): Found {
  const { entryFile, sourceRoot } = readJsonObject(join(folder, 'nest-cli.json')) ?? {};
  const name = typeof entryFile === 'string' ? entryFile : 'main';
  const output = compilerOptionsIn(folder)?.outDir ?? join(folder, 'dist');
  const nested = fileAt(join(output, typeof sourceRoot === 'string' ? sourceRoot : 'src', name));
  return entryAt(nested ?? join(output, name));
}
