import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { readConfigFile } from '../../src/profiles/config-file.js';
import { project, repository } from '../support/project.js';

const pages = ['README.md', ...readdirSync(join(repository, 'docs')).map((name) => `docs/${name}`)]
  .filter((page) => page.endsWith('.md'))
  .map((page) => ({ page, text: readFileSync(join(repository, page), 'utf8') }));

/** The fenced blocks of one language, by a file name that says where each stands. */
function samples(language, extension) {
  const blocks = pages.flatMap(({ page, text }) =>
    [...text.matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'gm'))].map((match) => {
      const line = text.slice(0, match.index).split('\n').length;
      return [`${page}-${line}.${extension}`, match[1]];
    }),
  );
  return Object.fromEntries(blocks);
}

test('every code sample compiles against the built package', () => {
  const files = { ...samples('ts', 'mts'), ...samples('js', 'mjs') };
  const compilerOptions = {
    strict: true,
    allowJs: true,
    noEmit: true,
    skipLibCheck: true,
    target: 'esnext',
    module: 'nodenext',
    types: ['node'],
  };
  const installed = readdirSync(join(repository, 'node_modules')).filter(
    (name) => !name.startsWith('.'),
  );
  const { folder } = project({ ...files, 'tsconfig.json': { compilerOptions } }, installed);
  const tsc = join(repository, 'node_modules/typescript/bin/tsc');
  const { stdout, status } = spawnSync(process.execPath, [tsc], { cwd: folder, encoding: 'utf8' });
  expect(Object.keys(files).length).toBeGreaterThan(10);
  expect([stdout, status]).toEqual(['', 0]);
});

test('every sample config is valid', () => {
  const keys = Object.keys(
    JSON.parse(readFileSync(join(repository, 'schema.json'), 'utf8')).properties,
  );
  const configs = Object.entries(samples('json', 'json')).filter(([, text]) =>
    keys.includes(/^\{\s*"([^"]+)"/.exec(text)?.[1]),
  );
  const app = project(Object.fromEntries(configs));
  expect(configs.length).toBeGreaterThan(5);
  for (const [name] of configs) expect(readConfigFile(app.path(name))).not.toEqual({});
});

test('every link between the pages leads somewhere', () => {
  const anchorsOf = (path) =>
    [...readFileSync(path, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap(({ page, text }) =>
    [...text.matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)]
      .filter(([, file, anchor]) => {
        const path = file ? join(repository, dirname(page), file) : join(repository, page);
        return !existsSync(path) || (anchor && !anchorsOf(path).includes(anchor));
      })
      .map(([link]) => `${page} ${link}`),
  );
  expect(broken).toEqual([]);
});
