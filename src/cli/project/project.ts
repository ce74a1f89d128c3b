import { basename, join, relative, sep } from 'node:path';
import { isThere } from '../../profiles/is-there.js';
import { realPath } from '../../profiles/tools.js';
import { compilerOptionsIn, type CompilerOptions } from '../../weaver/compiler-options.js';
import { InputMap, readTextIfThere } from '../../weaver/source-map.js';
import { OutputLayout } from '../../weaver/unmapped-output.js';
import { manifestIn, withoutScope, type Manifest } from './manifest.js';
import { sourcesIn, type Sources } from './sources.js';
import { fileAt, startOf, type Start } from './start.js';

const START_SCRIPTS = ['start', 'start:prod', 'serve', 'dev', 'start:dev'];
const USUAL_ENTRIES = ['server', 'app', 'index', 'main'];

/** A way to start the application, and the command that a user would type for it. */
export interface NamedStart extends Start {
  readonly command: string;
  /** Nothing in the project says that it is started so: only a file's name does. */
  readonly isGuess?: boolean;
}

/** What can be told of a project from its files. Relative paths are from its root, with `/`. */
export class Project {
  readonly root: string;
  readonly manifest: Manifest;
  readonly compiler: CompilerOptions | undefined;
  /** The likeliest comes first. */
  readonly starts: readonly NamedStart[];
  /** The folders that a compiler writes. */
  readonly outputs: readonly string[];
  readonly layout: OutputLayout;
  readonly sources: Sources;

  /** `given` is the start that the user has asked for. */
  constructor(folder: string, given?: NamedStart) {
    this.root = realPath(folder);
    this.manifest = manifestIn(this.root);
    this.compiler = compilerOptionsIn(this.root);
    const scripted = this.scriptedStarts();
    const own = scripted.length > 0 || given ? scripted : this.guessedStarts();
    this.starts = given ? [given, ...own] : own;
    this.layout = new OutputLayout(this.root, []);
    this.outputs = this.outputFolders();
    const written = this.entries.flatMap((entry) => [entry, this.layout.sourceOf(entry) ?? entry]);
    this.sources = sourcesIn(this.root, written, this.outputs);
  }

  get name(): string {
    const { name } = this.manifest;
    return withoutScope(name ?? this.starts[0]?.application ?? (basename(this.root) || 'service'));
  }

  get entries(): string[] {
    return this.starts.flatMap(({ entry }) => (entry === undefined ? [] : [this.relative(entry)]));
  }

  relative(path: string): string {
    return relative(this.root, path).replaceAll(sep, '/');
  }

  outputOf(path: string): string | undefined {
    return this.outputs.find((folder) => path.startsWith(`${folder}/`));
  }

  /** Whether a compiled file lacks a source map, or will when it has been built. */
  isUnmapped(path: string): boolean {
    const file = join(this.root, path);
    const code = readTextIfThere(file);
    if (code !== undefined) return InputMap.of(code, file) === undefined;
    return this.compiler?.hasSourceMaps !== true;
  }

  private scriptedStarts(): NamedStart[] {
    return START_SCRIPTS.filter((name) => this.manifest.scripts.has(name)).flatMap((name) => {
      const command = name === 'start' ? 'npm start' : `npm run ${name}`;
      const start = startOf(command.split(' '), this.root);
      return start ? [{ ...start, command }] : [];
    });
  }

  private guessedStarts(): NamedStart[] {
    const { main } = this.manifest;
    const outDir = this.compiler?.emits && this.compiler.outDir;
    const folders = [...(outDir ? [outDir] : []), this.root, join(this.root, 'src')];
    const entry = [
      ...(main === undefined ? [] : [join(this.root, main)]),
      ...folders.flatMap((folder) => USUAL_ENTRIES.map((name) => join(folder, name))),
    ]
      .map(fileAt)
      .find(Boolean);
    if (entry === undefined) return [];
    const words = [/\.[cm]?ts$/.test(entry) ? 'tsx' : 'node', this.relative(entry)];
    return [{ entry, words, command: words.join(' '), isGuess: true }];
  }

  private outputFolders(): string[] {
    const outDir = this.compiler?.outDir && this.relative(this.compiler.outDir);
    const usual = isThere(join(this.root, 'src')) ? ['dist', 'build', 'out'] : ['dist'];
    return [...new Set([...(outDir ? [outDir] : []), ...usual])];
  }
}
