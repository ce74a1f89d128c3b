// Builds dist/. Each file directly in src/ is a public subpath. Each `*.entry.ts` is a file that
// Node loads by its path, such as the command. Every `scripts/build-*.js` then adds its own part.
import { cpSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'rolldown';
import { creditBundledLibraries } from './bundled-licences.js';
import { root, runTsc } from './node-tool.js';

process.chdir(root);
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const installed = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

const input = Object.fromEntries(
  readdirSync('src', { recursive: true })
    .filter((file) => /^[^\\/]+\.ts$|\.entry\.ts$/.test(file))
    .map((file) => [basename(file).replace(/(\.entry)?\.ts$/, ''), join('src', file)]),
);

rmSync('dist', { recursive: true, force: true });
for (const format of ['esm', 'cjs']) {
  const { cli: _cli, ...libraryInput } = input;
  const { output } = await build({
    input: format === 'esm' ? input : libraryInput,
    platform: 'node',
    // Of oxc-parser, two files are bundled: src/weaver/parser.ts says why.
    external: (id) =>
      !/^oxc-parser($|\/)/.test(id) &&
      installed.some((name) => id === name || id.startsWith(`${name}/`)),
    // jsonc-parser's `main` is UMD, whose requires no bundler can follow.
    resolve: { mainFields: ['module', 'main'] },
    transform: {
      target: 'node20.19',
      define: { PACKAGE_VERSION: JSON.stringify(manifest.version) },
    },
    output: {
      dir: `dist/${format}`,
      format,
      chunkFileNames: '[name]-[hash].js',
      comments: { jsdoc: false },
    },
  });
  creditBundledLibraries(output);
}
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');

runTsc('tsconfig.types.json');
cpSync('dist/esm/types', 'dist/cjs/types', { recursive: true });

for (const script of readdirSync('scripts').filter((file) => file.startsWith('build-'))) {
  await import(`./${script}`);
}
