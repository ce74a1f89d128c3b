import { readdirSync, type Dirent } from 'node:fs';
import { join, resolve } from 'node:path';
import picomatch from 'picomatch';
import { reasonOf } from '../activity/notice.js';
import { isSourceFile } from './parse.js';
import { plan, type Match } from './plan.js';
import { isDependency, type Rules } from './rules.js';
import { InputMap, readText } from './source-map.js';
import { isAlreadyWoven } from './weave.js';

const MAX_FILES = 100_000;

/** A match without its syntax tree. */
export interface SurveyedFunction extends Pick<Match, 'decision' | 'obstacle'> {
  readonly name: string;
  /** Relative to the config file. */
  readonly file: string;
  /** `src/orders.ts:18` */
  readonly location: string;
}

export interface Survey {
  readonly functions: readonly SurveyedFunction[];
  /** One sentence for each file that a rule covers and that cannot be read. */
  readonly problems: readonly string[];
}

/** What the rules would match in the files on disk, without running any of them. */
export function survey(rules: Rules): Survey {
  // A source and its compiled form hold the same functions.
  const functions = new Map<string, SurveyedFunction>();
  const problems: string[] = [];
  let count = 0;
  for (const file of new Set(
    startingFolders(rules).flatMap(({ folder, deep }) => filesIn(folder, deep)),
  )) {
    if (!rules.mayCover(file)) continue;
    if (++count > MAX_FILES) {
      problems.push(`Only the first ${MAX_FILES} source files were read.`);
      break;
    }
    try {
      const code = readText(file);
      if (isAlreadyWoven(code)) continue;
      const matches = plan({ code, file, map: InputMap.of(code, file) }, rules)?.matches ?? [];
      for (const { origin, decision, obstacle } of matches) {
        const { name, at } = origin.binding;
        const source = rules.relative(origin.file);
        const location = `${source}:${origin.line}`;
        const key = `${location} ${at.start}`;
        const other = functions.get(key)?.decision.rules.length ?? -1;
        if (decision.rules.length > other)
          functions.set(key, { name, file: source, location, decision, obstacle });
      }
    } catch (error) {
      if (rules.forFile(file).length === 0) continue;
      problems.push(`${rules.relative(file)} would not be woven: ${reasonOf(error)}.`);
    }
  }
  return { functions: [...functions.values()], problems };
}

/** The project, and what globs name outside of it. `deep` goes into `node_modules` too. */
function startingFolders(rules: Rules): { folder: string; deep: boolean }[] {
  const outside = rules.globs.filter((glob) => glob.startsWith('../') || isDependency(glob));
  return [
    { folder: rules.root, deep: false },
    ...outside.flatMap((glob) => {
      const named = picomatch.scan(glob, { unescape: true }).base;
      // A glob may name a package's sources, of which only its source maps know.
      const base = named.replace(/^(.*node_modules\/(?:@[^/]+\/)?[^/@][^/]*)\/.*/, '$1');
      const deep = isDependency(glob);
      // In a workspace, a package may be installed in any folder above.
      const roots = base.startsWith('node_modules') ? foldersUpFrom(rules.root) : [rules.root];
      return roots.map((root) => ({ folder: resolve(root, base), deep }));
    }),
  ];
}

function foldersUpFrom(folder: string): string[] {
  const parent = resolve(folder, '..');
  return parent === folder ? [folder] : [folder, ...foldersUpFrom(parent)];
}

/** Links within are not followed: Node loads a file by its real path, and rules see that one. */
function filesIn(path: string, deep: boolean): string[] {
  let entries: Dirent[];
  try {
    entries = readdirSync(path, { withFileTypes: true });
  } catch (error) {
    const isFile = (error as NodeJS.ErrnoException).code === 'ENOTDIR';
    return isFile && isSourceFile(path) ? [path] : [];
  }
  return entries.flatMap((entry) => {
    const inner = join(path, entry.name);
    if (!entry.isDirectory()) return entry.isFile() && isSourceFile(inner) ? [inner] : [];
    const skipped = entry.name === '.git' || (entry.name === 'node_modules' && !deep);
    return skipped ? [] : filesIn(inner, deep);
  });
}
