import { isBuiltin } from 'node:module';
import { dirname, resolve } from 'node:path';
import { isSourceFile } from '../../weaver/parse.js';
import { readTextIfThere } from '../../weaver/source-map.js';
import { fileAt } from './start.js';

const MAX_FILES = 5000;
const IMPORT = /\b(?:from|import|require)\s*(?:\(\s*)?(['"])([^'"\n]+)\1/g;
/** A computed path, or a way to load or start files without naming them. */
const UNSEEN_LOADING =
  /\b(?:import|require)\s*\((?!\s*(['"])[^'"\n]*\1\s*\))|__dirname|import\.meta|autoload|child_process|worker_threads/i;

export interface Reach {
  /** Each file with its text. */
  readonly files: ReadonlyMap<string, string>;
  /** Whether the application can be trusted to load no other file of the project. */
  readonly isComplete: boolean;
}

/** The files that an entry point imports by relative paths, and that those import in turn. */
export function reachableFrom(entry: string, dependencies: readonly string[]): Reach {
  const files = new Map<string, string>();
  const queue = new Set([entry]);
  let isComplete = true;
  for (const file of queue) {
    if (files.size >= MAX_FILES) return { files, isComplete: false };
    const code = readTextIfThere(file);
    if (code === undefined || UNSEEN_LOADING.test(code)) isComplete = false;
    files.set(file, code ?? '');
    for (const match of code?.matchAll(IMPORT) ?? []) {
      const name = match[2]!;
      if (isBuiltin(name) || dependencies.some((each) => `${name}/`.startsWith(`${each}/`)))
        continue;
      const path = resolve(dirname(file), name);
      const found = name.startsWith('.')
        ? (fileAt(path) ?? fileAt(path.replace(/js$/, 'ts')))
        : undefined;
      if (found === undefined) isComplete = false;
      else if (isSourceFile(found)) queue.add(found);
    }
  }
  return { files, isComplete };
}
