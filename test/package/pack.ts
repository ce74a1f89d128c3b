import { execSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Packs once, before any test: packing rebuilds dist/. Tests get the path by `inject('tarball')`. */
export default function setup({ config, provide }) {
  const folder = mkdtempSync(join(tmpdir(), 'overtime-pack-'));
  execSync(`npm pack --pack-destination "${folder}"`, { cwd: config.root, stdio: 'pipe' });
  provide('tarball', join(folder, readdirSync(folder)[0]));
  return () => rmSync(folder, { recursive: true, force: true });
}
