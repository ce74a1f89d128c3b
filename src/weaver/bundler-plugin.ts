import { isAbsolute, resolve } from 'node:path';
import type { TransformResult, UnpluginBuildContext, UnpluginOptions } from 'unplugin';
import type { LibraryFile } from '../activity/loaded-modules.js';
import { notice, noticeOnce } from '../activity/notice.js';
import { findRules } from './find-rules.js';
import { announced, mayBeLibraryFile } from './library-files.js';
import { isSourceFile } from './parse.js';
import { loadParser } from './parser.js';
import { describeUnmatched, NO_RULES } from './rules.js';
import { InputMap, readTextIfThere } from './source-map.js';
import { weave } from './weave.js';

type Context = UnpluginBuildContext & {
  /** Vite adds this. */
  readonly environment?: { readonly config?: { readonly consumer?: string } };
};

/** Rollup alone does not know what it builds for. */
function isForBrowser(context: Context): boolean {
  const native = context.getNativeBuildContext?.();
  if (native?.framework === 'webpack') return native.compiler.platform?.node === false;
  if (native?.framework !== 'esbuild') return context.environment?.config?.consumer === 'client';
  return (native.build.initialOptions.platform ?? 'browser') === 'browser';
}

/** The weaver as a plugin for one build. `libraries` are the files that the run time looks for. */
export function bundlerPlugin(
  configFile: string | undefined,
  bundler: string,
  libraries: readonly LibraryFile[],
): UnpluginOptions {
  // A build without a parser should fail, and not turn out a bundle with nothing woven.
  loadParser();
  let rules = findRules(configFile);
  const matched = new Set<number>();
  let reported = false;
  let hasLibraries = false;

  function wovenFile(
    context: Context,
    code: string,
    file: string,
  ): Exclude<TransformResult, string> {
    const native = context.getNativeBuildContext?.();
    const handed = native?.framework === 'webpack' ? native.inputSourceMap : undefined;
    const map = handed ? new InputMap(handed, file) : InputMap.of(code, file);
    const mayBeCompiled = map === undefined && rules.forFile(file).length > 0;
    const written = mayBeCompiled ? readTextIfThere(file) : undefined;
    const woven = weave(
      { code, file, map, written: written === code ? undefined : written },
      { rules, bundled: true, onMatch: (rule) => matched.add(rule), onNotice: noticeOnce },
    );
    if (woven === undefined) return undefined;
    // The others chain the maps of their plugins; esbuild would have read the file's own.
    const chained = bundler === 'esbuild' && map !== undefined;
    return { code: woven.code, map: chained ? JSON.parse(map.after(woven.map())) : woven.map() };
  }

  function transform(this: Context, code: string, id: string): TransformResult {
    const file = resolve(id);
    const woven = rules.mayCover(file) ? wovenFile(this, code, file) : undefined;
    const marked = isForBrowser(this) ? undefined : announced(libraries, file, woven?.code ?? code);
    if (marked === undefined) return woven;
    hasLibraries = true;
    return { code: marked, map: woven?.map ?? null };
  }

  return {
    name: 'overtime-apm',
    // ts-loader checks the types of what it is given, so under webpack we follow the compiler.
    enforce: bundler === 'webpack' ? 'post' : 'pre',
    transformInclude: (id) =>
      isAbsolute(id) &&
      isSourceFile(id) &&
      (rules.mayCover(resolve(id)) || mayBeLibraryFile(libraries, resolve(id))),
    transform,
    // Only the first build: later ones take unchanged files from a cache.
    writeBundle() {
      if (reported) return;
      reported = true;
      if (rules.all.length === 0 && !hasLibraries) notice(NO_RULES);
      describeUnmatched(rules, (rule) => matched.has(rule)).forEach(notice);
    },
    vite: {
      configResolved({ root }) {
        rules = findRules(configFile, root);
      },
      // Code for a browser cannot import the run time.
      applyToEnvironment: ({ config }) => config.consumer === 'server' || Boolean(config.build.lib),
    },
  };
}
