// Finds the CommonJS files of libraries as the application loads them, by `require`, by
// `import`, or as part of a bundle that our plugin has seen.
import { readFileSync } from 'node:fs';
import { basename, join, normalize, sep } from 'node:path';
import { whenAnnounced } from './bundled-files.js';
import { noticeOnce } from './notice.js';
import { asOwnWork } from './own-work.js';
import { patch } from './patch.js';

/** One file of a package. */
export interface LibraryFile {
  readonly name: string;
  /** From the package's folder, with forward slashes. */
  readonly file: string;
  /** The first and the last major version whose insides we know. */
  readonly majors: readonly [first: number, last: number];
}

export interface LoadedModule<Exports = unknown> {
  exports: Exports;
}

interface CachedModule extends LoadedModule {
  readonly filename: string;
  readonly loaded: boolean;
}

interface Loader {
  readonly _cache?: Record<string, CachedModule | undefined>;
  readonly prototype: object;
}

interface Watch extends LibraryFile {
  readonly suffix: string;
  readonly found: (module: LoadedModule) => void;
}

type Step = (this: LoadedModule & { _compile?: Step }, ...args: unknown[]) => unknown;

const watches: Watch[] = [];

interface Manifest {
  readonly name?: string;
  readonly version?: string;
  readonly type?: string;
}

export function manifestIn(folder: string): Manifest {
  try {
    return Object(JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))) as Manifest;
  } catch {
    return {};
  }
}

/** Whether this is that package, in a version that we know. Another version gets a notice. */
export function isKnownVersion({ name, majors }: LibraryFile, manifest: Manifest): boolean {
  if (manifest.name !== name) return false;
  const major = Number.parseInt(manifest.version ?? '');
  if (major >= majors[0] && major <= majors[1]) return true;
  noticeOnce(`${name} ${manifest.version} is not a version that we know, so it is left alone.`);
  return false;
}

/** The package's folder, if `filename` looks like that file of it. Nothing is read. */
export function folderOf(
  { name, file }: LibraryFile,
  filename: string,
  suffix = sep + normalize(file),
): string | undefined {
  if (!filename.endsWith(suffix)) return undefined;
  const folder = filename.slice(0, -suffix.length);
  // An alias such as `express4` counts, without a manifest being read for every `index.js`.
  return basename(folder).includes(basename(name)) ? folder : undefined;
}

function isWatched(watch: Watch, filename: unknown): boolean {
  const folder = typeof filename === 'string' ? folderOf(watch, filename, watch.suffix) : undefined;
  return folder !== undefined && isKnownVersion(watch, manifestIn(folder));
}

function watchesOf(filename: unknown): Watch[] {
  return watches.filter((watch) => isWatched(watch, filename));
}

/** `load` ends by noting the exports for `import`, so a file is offered as soon as it has run. */
function offering(original: Step): Step {
  return function load(...args) {
    const interested = asOwnWork(watchesOf, args[0]);
    if (!interested?.length) return original.apply(this, args);
    const compile = this._compile!;
    this._compile = (...code) => {
      const result = compile.apply(this, code);
      for (const { found } of interested) asOwnWork(found, this);
      return result;
    };
    try {
      return original.apply(this, args);
    } finally {
      delete this._compile;
    }
  };
}

/** Calls `found` for each copy of the file that has been loaded or comes to be. It loads nothing. */
export function whenLoaded<Exports>(
  library: LibraryFile,
  found: (module: LoadedModule<Exports>) => void,
): void {
  const loader = process.getBuiltinModule('node:module') as unknown as Loader;
  const watch: Watch = {
    ...library,
    suffix: sep + normalize(library.file),
    found: found as Watch['found'],
  };
  watches.push(watch);
  patch(loader.prototype, 'load', offering);
  for (const module of Object.values(loader._cache ?? {})) {
    if (module?.loaded && isWatched(watch, module.filename)) asOwnWork(watch.found, module);
  }
  whenAnnounced((entry) => {
    if (entry.file === watch.file && isKnownVersion(watch, entry)) watch.found(entry.module);
  });
}
