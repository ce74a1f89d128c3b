// Sorts a project's files into the server's own code and all the rest.
import { readdirSync, type Dirent } from 'node:fs';
import { join } from 'node:path';
import { isSourceFile } from '../../weaver/parse.js';
import { manifestIn } from './manifest.js';

/** Nearer folders are read first, so a larger project is judged by its upper levels. */
const MAX_ENTRIES = 20_000;

const NEVER_SERVED = /^(migrations|seeds|seeders|__tests__|__mocks__|__fixtures__)$/;
/** Deeper down, these may as well be parts of the application, such as `src/public`. */
const BESIDE_A_MANIFEST =
  /^(\..+|tests?|specs?|e2e|cypress|fixtures|coverage|bench(marks?)?|scripts|docs?|examples?|prisma|public|static|assets)$/;
const MAY_BE_FRONT_END = /^(client|front-?end|web|www|ui|public|static|browser)$/;
const PAGE_FILE = /^index\.html$|\.(jsx|tsx|vue|svelte)$/;
const TEST_FILE = /\.(test|spec|e2e-spec|stories)\.\w+$/;
const TOOL_FILE = /^(\..+|(knex|gulp|grunt)file\.\w+|ormconfig\.\w+)$/i;
const FRONT_END_LIBRARY = /^(react-dom|vue|svelte|preact|solid-js|@angular\/core)$/;

export const SERVER_LIBRARY =
  /^(express|fastify|koa|@hapi\/hapi|hono|restify|polka|connect|@nestjs\/core|@apollo\/server)$/;

export interface Sources {
  /** The server's files, relative to the root. */
  readonly files: readonly string[];
  /** A glob for each kind of file that was left out, and where one of that kind lies. */
  readonly leftOut: readonly { readonly glob: string; readonly path: string }[];
}

/** `entries` are never left out, nor are their folders. `outputs` are not read. */
export function sourcesIn(
  root: string,
  entries: readonly string[],
  outputs: readonly string[],
): Sources {
  const files: string[] = [];
  const leftOut = new Map<string, { glob: string; path: string }>();
  const folders: { prefix: string; glob?: string | undefined }[] = [{ prefix: '' }];
  let seen = 0;
  for (const { prefix, glob: inherited } of folders) {
    if (seen > MAX_ENTRIES) break;
    if (inherited !== undefined && leftOut.has(keyOf(inherited, prefix))) continue;
    const listing = list(join(root, prefix));
    const hasManifest = prefix === '' || listing.some(({ name }) => name === 'package.json');
    seen += listing.length;
    for (const item of listing) {
      const path = prefix + item.name;
      const leadsToEntry = entries.some((entry) => `${entry}/`.startsWith(`${path}/`));
      if (item.isDirectory()) {
        if (/^(node_modules|\.git|\.yarn)$/.test(item.name) || outputs.includes(path)) continue;
        const glob = leadsToEntry ? undefined : folderGlob(root, path, item.name, hasManifest);
        folders.push({ prefix: `${path}/`, glob: inherited ?? glob });
      } else if (item.isFile() && isSourceFile(item.name)) {
        const glob = leadsToEntry ? undefined : (inherited ?? fileGlob(prefix, item, hasManifest));
        if (glob === undefined) files.push(path);
        else leftOut.set(keyOf(glob, path), { glob, path });
      }
    }
  }
  return { files, leftOut: [...leftOut.values()] };
}

/** One example of a glob is enough for each folder at the top. */
function keyOf(glob: string, path: string): string {
  return `${glob} ${path.split('/')[0]}`;
}

function list(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

/** Names that hold anywhere get a glob that also fits their compiled form. */
function folderGlob(
  root: string,
  path: string,
  name: string,
  isBesideManifest: boolean,
): string | undefined {
  if (NEVER_SERVED.test(name)) return `**/${name}/**`;
  const isLeftOut =
    (isBesideManifest && BESIDE_A_MANIFEST.test(name)) || isFrontEnd(join(root, path), name);
  return isLeftOut ? `${literal(path)}/**` : undefined;
}

function isFrontEnd(folder: string, name: string): boolean {
  const { dependencies } = manifestIn(folder);
  if (dependencies.some((each) => SERVER_LIBRARY.test(each))) return false;
  if (dependencies.some((each) => FRONT_END_LIBRARY.test(each))) return true;
  const hasPage = (inner: string): boolean =>
    list(join(folder, inner)).some((item) => PAGE_FILE.test(item.name));
  return MAY_BE_FRONT_END.test(name) && ['.', 'src', 'components'].some(hasPage);
}

function fileGlob(prefix: string, { name }: Dirent, isBesideManifest: boolean): string | undefined {
  const test = TEST_FILE.exec(name)?.[1];
  if (test !== undefined) return `**/*.${test}.*`;
  if (!isBesideManifest) return undefined;
  if (/\.config\.\w+$/.test(name)) return `${literal(prefix)}*.config.*`;
  return TOOL_FILE.test(name) ? literal(prefix + name) : undefined;
}

/** A path as a glob that matches it alone. */
export function literal(path: string): string {
  return path.replace(/[()[\]{}]/g, '\\$&');
}
