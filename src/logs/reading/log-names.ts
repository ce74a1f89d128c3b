import { lstat, readdir, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import picomatch from 'picomatch';

/** A mistake in what the user asked for. Its message is all that needs to be shown. */
export class InputError extends Error {}

export interface LogFile {
  readonly path: string;
  /** The live file's path, which its rotated files share. */
  readonly log: string;
  readonly size: number;
  readonly modified: number;
}

/** The paths in one folder, by the name of the live file that each belongs to. */
type Listing = Map<string, string[]>;

export const STANDARD_INPUT = '-';
const MAX_FILES = 2000;
const MAX_GLOB_FOLDERS = 1000;
const LOG_EXTENSION = /\.(?:jsonl|ndjson|log)$/i;
/** Exports have these extensions, but so has much else, and so may a second copy of a log. */
const EXPORT_EXTENSION = /\.(?:json|csv)$/i;
const PROJECT_FILE = /^(?:\.|package(?:-lock)?\.json$|[jt]sconfig\b)|\.config\.json$/;

/** The live file's name, from `a.1.jsonl`, `a.jsonl.1`, `a.jsonl-20260131` or a `.gz` of them. */
function liveName(name: string): string {
  const plain = name.replace(/\.gz$/i, '');
  const numberedLast = /^(.+?)(?:\.\d+|[.-]\d{4}-?\d\d-?\d\d[\d-]*)$/.exec(plain);
  return numberedLast?.[1] ?? plain.replace(/\.\d+(\.[^.]+)$/, '$1');
}

/** Sorts the command's arguments into pipes, which can be read once, and names to look up. */
export async function sortInputs(
  inputs: readonly string[],
): Promise<{ pipes: string[]; names: string[] }> {
  const pipes: string[] = [];
  const names: string[] = [];
  for (const input of new Set(inputs)) {
    const found = input === STANDARD_INPUT ? undefined : await stat(input).catch(() => undefined);
    const isPipe = input === STANDARD_INPUT || (found && !found.isFile() && !found.isDirectory());
    (isPipe ? pipes : names).push(input);
    if (!isPipe && !found && (await findLogFiles([input])).length === 0) {
      const reason = await stat(input).then(String, describeFailure);
      throw new InputError(isGlob(input) ? `No file matches ${input}` : `${input}: ${reason}`);
    }
  }
  return { pipes, names };
}

/** The files that these files, folders and patterns stand for now, oldest first. */
export async function findLogFiles(names: readonly string[]): Promise<LogFile[]> {
  const listings = new Map<string, Promise<Listing>>();
  const list = (folder: string): Promise<Listing> => {
    if (!listings.has(folder)) listings.set(folder, listByLiveName(folder));
    return listings.get(folder)!;
  };

  const paths = new Map<string, string>();
  for (const name of names) {
    for (const path of await expand(name, list)) paths.set(resolve(path), path);
  }
  if (paths.size > MAX_FILES) {
    throw new InputError(`That makes ${paths.size} files; name at most ${MAX_FILES}.`);
  }

  const files: LogFile[] = [];
  for (const path of paths.values()) {
    const found = await stat(path).catch(() => undefined);
    if (!found?.isFile()) continue;
    const log = join(dirname(path), liveName(basename(path)));
    files.push({ path, log, size: found.size, modified: found.mtimeMs });
  }
  return files.sort((a, b) => a.modified - b.modified);
}

export function describeFailure(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException;
  if (code === 'ENOENT' || code === 'ENOTDIR') return 'no such file or folder';
  if (code === 'EACCES' || code === 'EPERM') return 'no permission to read it';
  return code?.startsWith('Z_') ? `the gzip data is cut or damaged (${message})` : message;
}

async function listByLiveName(folder: string): Promise<Listing> {
  const listing: Listing = new Map();
  for (const name of await readdir(folder).catch(() => [])) {
    const live = liveName(name);
    if (!listing.has(live)) listing.set(live, []);
    listing.get(live)!.push(join(folder, name));
  }
  return listing;
}

async function expand(name: string, list: (folder: string) => Promise<Listing>): Promise<string[]> {
  const found = await stat(name).catch(() => undefined);
  let named = !found && isGlob(name) ? await glob(name) : [name];
  if (found?.isDirectory()) named = logsAmong(await list(name));
  const paths: string[] = [];
  for (const path of await Promise.all(named.map(throughLink))) {
    paths.push(path, ...((await list(dirname(path))).get(basename(path)) ?? []));
  }
  return paths;
}

function logsAmong(listing: Listing): string[] {
  const where = (fits: (live: string) => boolean): string[] =>
    [...listing].flatMap(([live, paths]) => (fits(live) ? paths : []));
  const logs = where((live) => LOG_EXTENSION.test(live));
  if (logs.length > 0) return logs;
  return where((live) => EXPORT_EXTENSION.test(live) && !PROJECT_FILE.test(live));
}

/** A log that is written through a link is rotated beside the link's target. */
async function throughLink(path: string): Promise<string> {
  const isLink = (await lstat(path).catch(() => undefined))?.isSymbolicLink();
  return isLink ? realpath(path).catch(() => path) : path;
}

function withSlashes(pattern: string): string {
  return process.platform === 'win32' ? pattern.replaceAll('\\', '/') : pattern;
}

function isGlob(name: string): boolean {
  return picomatch.scan(withSlashes(name)).isGlob;
}

/** Windows shells pass patterns on as they are, and a quoted one also finds files made later. */
async function glob(pattern: string): Promise<string[]> {
  const { base, glob: rest } = picomatch.scan(withSlashes(pattern));
  const matches = picomatch(rest);
  const maxDepth = rest.includes('**') ? Infinity : rest.split('/').length;
  const paths: string[] = [];
  const folders = [{ prefix: '', depth: 1 }];
  for (const { prefix, depth } of folders) {
    const entries = await readdir(join(base, prefix), { withFileTypes: true }).catch(() => []);
    for (const entry of entries) {
      const path = prefix + entry.name;
      if (!entry.isDirectory()) {
        if (matches(path)) paths.push(join(base, path));
      } else if (depth < maxDepth && entry.name !== 'node_modules' && entry.name[0] !== '.') {
        folders.push({ prefix: `${path}/`, depth: depth + 1 });
      }
    }
    if (folders.length > MAX_GLOB_FOLDERS) {
      throw new InputError(`${pattern} covers over ${MAX_GLOB_FOLDERS} folders; narrow it.`);
    }
  }
  return paths;
}
