import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { parse } from 'jsonc-parser';
import { readText } from './source-map.js';

const MAX_BYTES = 1024 * 1024;
/** It also ends a cycle of `extends`. */
const MAX_FILES = 16;

/** What matters here of a project's `tsconfig.json`. Folders are absolute. */
export interface CompilerOptions {
  readonly file: string;
  readonly outDir: string | undefined;
  readonly rootDir: string | undefined;
  readonly target: string | undefined;
  readonly module: string | undefined;
  readonly emits: boolean;
  readonly hasSourceMaps: boolean;
}

type Fields = Record<string, unknown>;

/** The object in a small file of JSON with comments, if there is one. */
export function readJsonObject(path: string): Fields | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile() || stats.size > MAX_BYTES) return undefined;
    const value: unknown = parse(readText(path), [], { allowTrailingComma: true });
    return typeof value === 'object' && value !== null ? (value as Fields) : undefined;
  } catch {
    return undefined;
  }
}

/** By convention, `tsconfig.build.json` is the one that makes what runs. */
export function compilerOptionsIn(folder: string): CompilerOptions | undefined {
  for (const name of ['tsconfig.build.json', 'tsconfig.json']) {
    const options = inherited(join(folder, name), { left: MAX_FILES });
    if (options === undefined) continue;
    const text = (key: string): string | undefined =>
      typeof options[key] === 'string' ? options[key] : undefined;
    const path = (key: string): string | undefined =>
      text(key) && resolve(text(key)!.replace(CONFIG_FOLDER, () => folder));
    return {
      file: name,
      outDir: path('outDir'),
      rootDir: path('rootDir'),
      target: text('target'),
      module: text('module'),
      emits: options.noEmit !== true && options.emitDeclarationOnly !== true,
      hasSourceMaps: options.sourceMap === true || options.inlineSourceMap === true,
    };
  }
  return undefined;
}

/** Other paths are relative to the file that has them; this one, to the file that extends it. */
const CONFIG_FOLDER = /^\$\{configDir\}/;

function inherited(path: string, budget: { left: number }): Fields | undefined {
  const config = budget.left-- > 0 ? readJsonObject(path) : undefined;
  if (config === undefined) return undefined;
  const own: Fields = { ...(config.compilerOptions as Fields) };
  for (const key of ['outDir', 'rootDir']) {
    const value = own[key];
    if (typeof value === 'string' && !CONFIG_FOLDER.test(value)) {
      own[key] = resolve(dirname(path), value);
    }
  }
  const bases = [config.extends].flat().filter((name) => typeof name === 'string');
  const layers = bases.map((name) => inherited(locate(name, path), budget));
  return Object.assign({}, ...layers, own) as Fields;
}

function locate(name: string, from: string): string {
  for (const form of [`${name}.json`, `${name}/tsconfig.json`, name]) {
    try {
      return createRequire(from).resolve(form);
    } catch {
      // The next form may exist.
    }
  }
  return resolve(dirname(from), name);
}
