// Without a source map, only the layout of a project tells what a compiled file was made from.
import { join, relative, sep } from 'node:path';
import { isThere } from '../profiles/is-there.js';
import { compilerOptionsIn } from './compiler-options.js';

const USUAL_OUTPUT = /^(.*?\/)??(dist|build|out|lib)\/(.+)$/;
const COMPILED = /\.([cm]?)js$/;

/** Guesses the sources of a project's compiled files. Paths are relative to it, with `/`. */
export class OutputLayout {
  readonly #root: string;
  readonly #outDir: string | undefined;
  readonly #sourceFolders: readonly string[];

  /** `named` are the folders that rules name, where the sources are likely to be. */
  constructor(root: string, named: readonly string[]) {
    const within = (path: string | undefined): string | undefined =>
      path && relative(root, path).replaceAll(sep, '/');
    const options = compilerOptionsIn(root);
    this.#root = root;
    this.#outDir = within(options?.outDir) || undefined;
    this.#sourceFolders = [...new Set([within(options?.rootDir) ?? 'src', 'src', ...named, ''])];
  }

  sourceOf(path: string): string | undefined {
    if (!COMPILED.test(path)) return undefined;
    const typed = path.replace(COMPILED, '.$1ts');
    if (isThere(join(this.#root, typed))) return typed;

    const isInOutDir = this.#outDir !== undefined && path.startsWith(`${this.#outDir}/`);
    const [, above = '', folder, rest] = isInOutDir
      ? [path, '', this.#outDir, path.slice(this.#outDir!.length + 1)]
      : (USUAL_OUTPUT.exec(path) ?? []);
    if (rest === undefined) return undefined;
    // `lib` and `build` often hold code that somebody wrote, beside a `src` with the same names.
    const isCertain = isInOutDir || folder === 'dist';
    const endings = ['.$1ts', '.ts', '.tsx', ...(isCertain ? ['.$1js'] : [])];
    const found = this.#sourceFolders
      .flatMap((source) => endings.map((end) => join(above, source, rest.replace(COMPILED, end))))
      .map((candidate) => candidate.replaceAll(sep, '/'))
      .find((candidate) => candidate !== path && isThere(join(this.#root, candidate)));
    // An image for production often has the output alone.
    const isShippedAlone = isCertain && !isThere(join(this.#root, above, 'src'));
    if (found !== undefined || !isShippedAlone) return found;
    return `${above}src/${rest.replace(/^src\//, '').replace(COMPILED, '.$1ts')}`;
  }
}

/** The cause and the cures, for `check` and for the notice. */
export function describeUnmapped(output: string, source: string): string {
  return (
    `${output} has no source map, so the rules for ${source} do not reach it, and it is not woven. ` +
    'Compile with "sourceMap": true, add the compiled files to the rule\'s "files", or start ' +
    'with "overtime run".'
  );
}
