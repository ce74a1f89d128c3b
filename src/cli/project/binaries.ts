import { statSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { packageOf, realPath } from '../../profiles/tools.js';
import { installedManifest, manifestIn, packageFolder } from './manifest.js';

const ENDINGS =
  process.platform === 'win32' ? [...(process.env.PATHEXT ?? '.EXE;.CMD').split(';'), ''] : [''];

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Each `node_modules/.bin` from the folder upwards, as npm gives them to a script. */
export function binaryFolders(folder: string): string[] {
  const own = join(folder, 'node_modules', '.bin');
  return dirname(folder) === folder ? [own] : [own, ...binaryFolders(dirname(folder))];
}

/** The file that a command's name stands for. The project's binaries come before the PATH. */
export function findBinary(name: string, folder: string): string | undefined {
  const folders = /[\\/]/.test(name)
    ? [folder]
    : [...binaryFolders(folder), ...(process.env.PATH ?? '').split(delimiter).filter(Boolean)];
  return folders.flatMap((each) => ENDINGS.map((end) => resolve(each, name + end))).find(isFile);
}

/** The installed package that has this binary. */
export function ownerOfBinary(name: string, folder: string): string | undefined {
  const file = findBinary(name, folder);
  // pnpm and Windows write a script where others put a link.
  return (
    (file && packageOf(realPath(file))) ??
    manifestIn(packageFolder(folder)).dependencies.find((dependency) =>
      installedManifest(dependency, folder)?.binaries.includes(name.replace(/^.*\.bin[\\/]/, '')),
    )
  );
}
