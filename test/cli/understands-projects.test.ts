import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findingsOn } from '../../src/cli/project/findings.js';
import { Project } from '../../src/cli/project/project.js';
import { shellCommands } from '../../src/cli/project/shell-words.js';
import { starterConfig, starterGlobs } from '../../src/cli/starter.js';
import { Rules } from '../../src/weaver/rules.js';
import { project } from '../support/project.js';

const CODE = 'function load() {}';
const MAPPED = `${CODE}\n//# ${'sourceMappingURL'}=data:application/json,${encodeURIComponent(
  JSON.stringify({ version: 3, sources: ['../src/main.ts'], mappings: 'AAAA' }),
)}`;
const starts = (start, more = {}) => ({ 'package.json': { scripts: { start }, ...more } });
const tsconfig = (options) => ({
  'tsconfig.json': { compilerOptions: { outDir: 'dist', target: 'es2022', ...options } },
  'src/main.ts': CODE,
});
const read = (files) => new Project(project(files).folder);

function findings(files, config) {
  const app = read(files);
  return findingsOn(app, config, new Rules(config.apply ?? [], app.root));
}

test.each([
  ['node -r dotenv/config --env-file=.env api/main', 'api/main.js'],
  ['tsc && cross-env PORT=1 node "dist/my app.js" 2>&1 | pino-pretty', 'dist/my app.js'],
  ['npm run inner -- --flag', 'api/main.js'],
  ['cd api && nodemon --watch lib -e js main.js', 'api/main.js'],
  ['nodemon --exec ts-node src/main.ts', 'src/main.ts'],
  ['concurrently "vite" "npm:inner"', 'api/main.js'],
  ['dotenv -e .env -- tsx watch src/main.ts', 'src/main.ts'],
  ['fastify start -l info api/main.js', 'api/main.js'],
  ['overtime run --view yarn inner', 'api/main.js'],
  ['nest start --watch', 'dist/main.js'],
  ['./start.sh', 'api/main.js'],
  ['npm start', undefined],
])('the entry point of %j is %s', (start, entry) => {
  const { starts: found, entries } = read({
    'package.json': { scripts: { start, inner: 'node api/main.js' } },
    'start.sh': '#!/bin/sh\n# node other.js\nexec node api/main.js "$@"\n',
    'api/main.js': '',
    'src/main.ts': '',
  });
  expect(found[0].isGuess ? undefined : entries[0]).toBe(entry);
});

test('quoted words come back as they were, and no script is refused', () => {
  const quote = (word) => `'${word.replaceAll("'", "'\\''")}'`;
  fc.assert(
    fc.property(fc.array(fc.string(), { minLength: 1 }), (words) => {
      expect(shellCommands(words.map(quote).join(' '))).toEqual([words]);
      expect(shellCommands(words.join(' '))).not.toContainEqual([]);
    }),
    { seed: 1 },
  );
});

test('the starter covers the server, and leaves the rest out', () => {
  const server = ['bin/www.js', 'routes/public/a.js', 'lib/client/api.js', 'lib/db.config.js'];
  const rest = [
    ...['db/migrations/1.js', 'seeders/1.js', 'test/a.js', 'lib/a.test.js', 'scripts/a.js'],
    ...['vite.config.ts', 'knexfile.js', '.eslintrc.js', 'public/a.js', 'shop/src/a.js'],
    'lib/ui/page.jsx',
  ];
  const app = read({
    ...starts('node bin/www'),
    ...Object.fromEntries([...server, ...rest].map((path) => [path, CODE])),
    'shop/package.json': { dependencies: { vue: '3' } },
  });
  const rules = new Rules(JSON.parse(starterConfig(app, 'plain')).apply, app.root);
  const isCovered = (path) => rules.forFile(`${app.root}/${path}`).length > 0;
  expect([...server, ...rest].filter(isCovered)).toEqual(server);
});

test.each([
  [{ ...starts('node dist/main'), ...tsconfig({}) }, ['src/**', 'dist/**']],
  [{ ...starts('node dist/main'), ...tsconfig({ sourceMap: true }) }, ['src/**']],
  [{ ...starts('node dist/main'), ...tsconfig({}), 'dist/main.js': MAPPED }, ['src/**']],
  [
    {
      'tsconfig.json': '{ "extends": "./config/base", /* a comment */ }',
      'config/base.json': { compilerOptions: { outDir: '../compiled' } },
      'src/main.ts': CODE,
      'src/migrations/1.ts': CODE,
    },
    ['src/**', 'compiled/**', '!**/migrations/**'],
  ],
  [
    starts('npx @shop/server@2'),
    ['node_modules/@shop/*/**', '!node_modules/@shop/*/node_modules/**'],
  ],
])('starter %# names what runs', (files, globs) => {
  expect(starterGlobs(read(files))).toEqual(globs);
});

test.each(['plain', 'production'] as const)('the %s starter traces requests', (kind) => {
  const files = { ...starts('node dist/main', { dependencies: { koa: '3' } }), ...tsconfig({}) };
  const config = JSON.parse(starterConfig(read(files), kind));
  expect(config.request).toMatchObject({ automatic: true, includeInput: true });
  expect(findings({ ...files, 'dist/main.js': CODE }, config).problems).toEqual([]);
});

const SOURCES = { apply: [{ files: 'src/**' }] };
const SERVER = { ...starts('node src/a.js'), 'src/a.js': 'http.createServer()' };

test.each([
  [{ ...starts('node dist/main'), ...tsconfig({}) }, SOURCES, /dist\/main\.js has no source map/],
  [
    { ...starts('node dist/main'), ...tsconfig({ sourceMap: true }), 'dist/main.js': CODE },
    SOURCES,
    /has no source map/,
  ],
  [{ ...starts('node dist/main'), ...tsconfig({}), 'dist/main.js': MAPPED }, SOURCES, undefined],
  [{ ...starts('overtime run node dist/main'), ...tsconfig({}) }, SOURCES, undefined],
  [{ ...starts('node app.js'), 'app.js': CODE, 'src/a.js': CODE }, SOURCES, /no rule covers/],
  [{ ...starts('node app'), 'app.js': 'require("./src/a")', 'src/a.js': CODE }, SOURCES, undefined],
  [SERVER, SOURCES, /No request would be traced/],
  [SERVER, { ...SOURCES, request: { automatic: true } }, undefined],
  [{ ...SERVER, 'src/b.js': 'import { middleware } from "overtime-apm"' }, SOURCES, undefined],
  [{ ...starts('node app.js'), 'app.js': CODE }, {}, /No function would be traced/],
])('check %# tells whether the application would go untraced', (files, config, problem) => {
  expect(findings(files, config).problems).toEqual(problem ? [expect.stringMatching(problem)] : []);
});

test.each([
  ['node dist/main', { target: 'ES2016' }, true],
  ['node dist/main', { target: undefined }, true],
  ['node dist/main', { target: 'ES2017' }, false],
  ['tsx src/main.ts', { target: 'ES2016' }, false],
])('a target too old for await: %s, %j', (start, options, isTold) => {
  const typescript = { 'node_modules/typescript/package.json': { version: '5.9.2' } };
  const { remarks } = findings({ ...starts(start), ...tsconfig(options), ...typescript }, SOURCES);
  expect(remarks.some((text) => text.includes('has no "await"'))).toBe(isTold);
});
