import { appendFileSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './node-tool.js';

const PACKAGE_FOLDER = /^(.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+))/;
const credited = new Set();

/** Adds the licence of every library inside a rolldown `output` to the package's notices. */
export function creditBundledLibraries(output) {
  for (const id of output.flatMap((chunk) => chunk.moduleIds ?? [])) {
    const [, folder, name] = PACKAGE_FOLDER.exec(id) ?? [];
    if (!name || credited.has(name)) continue;
    credited.add(name);
    const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
    if (!licence) throw new Error(`${name} is bundled but has no licence file`);
    const text = readFileSync(join(folder, licence), 'utf8').trim();
    appendFileSync(join(root, 'dist', 'THIRD-PARTY-NOTICES.txt'), `${name}\n\n${text}\n\n\n`);
  }
}
