// A bundle has no loader to watch, so the files that the run time looks for announce themselves.
import { announcement } from '../activity/bundled-files.js';
import {
  folderOf,
  isKnownVersion,
  manifestIn,
  type LibraryFile,
} from '../activity/loaded-modules.js';
import { mapComment } from './source-map.js';

export function mayBeLibraryFile(libraries: readonly LibraryFile[], path: string): boolean {
  return libraries.some((library) => folderOf(library, path) !== undefined);
}

/** `code` with its announcement, if it is a known file. Nothing moves, so its source map holds. */
export function announced(
  libraries: readonly LibraryFile[],
  path: string,
  code: string,
): string | undefined {
  for (const library of libraries) {
    const folder = folderOf(library, path);
    const manifest = folder === undefined ? {} : manifestIn(folder);
    // An ES module has no `module` to hand over.
    if (!isKnownVersion(library, manifest) || manifest.type === 'module') continue;
    const end = mapComment(code)?.start ?? code.length;
    const statement = announcement({ ...library, version: manifest.version! });
    return `${code.slice(0, end)}\n;${statement}\n${code.slice(end)}`;
  }
  return undefined;
}
