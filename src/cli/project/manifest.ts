import { dirname, join } from 'node:path';
import { findUpwards } from '../../profiles/config-file.js';
import { readJsonObject } from '../../weaver/compiler-options.js';

/** A `package.json`, with whatever is missing or malformed in it left empty. */
export interface Manifest {
  readonly name: string | undefined;
  readonly version: string | undefined;
  readonly main: string | undefined;
  readonly scripts: ReadonlyMap<string, string>;
  readonly binaries: readonly string[];
  /** Of every kind. */
  readonly dependencies: readonly string[];
}

export function manifestIn(folder: string): Manifest {
  const fields = readJsonObject(join(folder, 'package.json')) ?? {};
  const text = (key: string): string | undefined =>
    (typeof fields[key] === 'string' && fields[key]) || undefined;
  const table = (key: string): [string, string][] =>
    Object.entries(typeof fields[key] === 'object' ? (fields[key] ?? {}) : {}).filter(
      ([, value]) => typeof value === 'string',
    );
  const keys = (key: string): string[] => table(key).map(([name]) => name);
  return {
    name: text('name'),
    version: text('version'),
    main: text('main'),
    scripts: new Map(table('scripts')),
    binaries: text('bin') ? [withoutScope(text('name') ?? '')] : keys('bin'),
    dependencies: ['dependencies', 'devDependencies', 'optionalDependencies'].flatMap(keys),
  };
}

export function withoutScope(name: string): string {
  return name.replace(/^@[^/]+\//, '');
}

/** The folder of the nearest `package.json`, or else the folder itself. */
export function packageFolder(folder: string): string {
  const manifest = findUpwards('package.json', folder);
  return manifest === undefined ? folder : dirname(manifest);
}

export function installedManifest(name: string, folder: string): Manifest | undefined {
  const path = findUpwards(join('node_modules', name, 'package.json'), folder);
  return path === undefined ? undefined : manifestIn(dirname(path));
}
