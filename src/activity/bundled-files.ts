// What a library's file in a bundle and the run time know of each other. Bundles outlive the version
// that built them, so an entry may gain members, but must not lose or change any.
import { asOwnWork } from './own-work.js';

/** What a file says of itself once it has run. The run time decides what to do with it. */
export interface BundledFile {
  /** The package, and its version as its manifest has it. */
  readonly name: string;
  readonly version: string;
  /** From the package's folder, with forward slashes. */
  readonly file: string;
  readonly module: { exports: unknown };
}

/** Names a global array of entries. Whoever comes first makes it, and files only call its `push`. */
const LIST = 'overtime-apm.bundled';
/** A process that loads its bundle again and again must not keep every copy. */
const MAX_KEPT = 256;

/** The statement that ends such a file. It imports nothing, and does nothing without a run time. */
export function announcement({ name, version, file }: Omit<BundledFile, 'module'>): string {
  const list = `globalThis[Symbol.for(${JSON.stringify(LIST)})]`;
  const facts = JSON.stringify({ name, version, file }).slice(1, -1);
  return `try { (${list} || (${list} = [])).push({ ${facts}, module: module }); } catch (_) {}`;
}

/** Calls `found` for each bundled file that has run or comes to. */
export function whenAnnounced(found: (entry: BundledFile) => void): void {
  const list = ((globalThis as Record<symbol, BundledFile[] | undefined>)[Symbol.for(LIST)] ??= []);
  for (const entry of list) asOwnWork(found, entry);
  const push = list.push.bind(list);
  list.push = (entry: BundledFile) => {
    asOwnWork(found, entry);
    if (list.length >= MAX_KEPT) list.shift();
    return push(entry);
  };
}
