import { readdirSync } from 'node:fs';

const FOLDER = new URL('../suites/', import.meta.url);

/** The `suite.js` of each folder in `suites`, by the folder's name. README.md says what it exports. */
export async function findSuites() {
  const suites = {};
  for (const entry of readdirSync(FOLDER, { withFileTypes: true })) {
    if (!entry.isDirectory()) continue;
    const suite = await import(new URL(`${entry.name}/suite.js`, FOLDER));
    if (typeof suite.run !== 'function') {
      throw new Error(`bench/suites/${entry.name}/suite.js must export run(node, options).`);
    }
    suites[entry.name] = suite;
  }
  return suites;
}
