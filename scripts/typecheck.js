// Checks every TypeScript project of the source: the SDK, and the viewer's page with its DOM types.
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { root, runTsc } from './node-tool.js';

runTsc('tsconfig.json');
for (const file of readdirSync(join(root, 'src'), { recursive: true })) {
  if (basename(file) === 'tsconfig.json') runTsc(join('src', file));
}
