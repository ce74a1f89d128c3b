// Builds the viewer's page into dist/viewer, with its libraries inside, so that it needs no network.
import { copyFileSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'rolldown';
import { creditBundledLibraries } from './bundled-licences.js';
import { root } from './node-tool.js';

const page = join(root, 'src/viewer/page');
const built = join(root, 'dist/viewer');

const { output } = await build({
  input: join(page, 'main.tsx'),
  platform: 'browser',
  tsconfig: join(page, 'tsconfig.json'),
  output: { file: join(built, 'page.js'), format: 'esm', minify: true },
});
creditBundledLibraries(output);

// The chart's and the base rules come first, so that each screen's own can override them.
const sheets = new Set([
  join(root, 'node_modules/uplot/dist/uPlot.min.css'),
  join(page, 'base.css'),
  ...readdirSync(page, { recursive: true })
    .filter((file) => file.endsWith('.css'))
    .sort()
    .map((file) => join(page, file)),
]);
writeFileSync(join(built, 'page.css'), [...sheets].map((file) => readFileSync(file)).join('\n'));
for (const file of ['index.html', 'icon.svg']) copyFileSync(join(page, file), join(built, file));
