import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const checkout = fileURLToPath(new URL('../..', import.meta.url));

/** Runs `use(folder)` with a user's project that has `config` and this checkout installed. */
export async function withProject(config, use) {
  const folder = mkdtempSync(join(tmpdir(), 'overtime-bench-'));
  try {
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(checkout, join(folder, 'node_modules', 'overtime-apm'), 'junction');
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ type: 'module' }));
    writeFileSync(join(folder, 'postsharp.config.json'), JSON.stringify(config ?? {}, null, 2));
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
