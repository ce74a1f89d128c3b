import { realpathSync } from 'node:fs';
import Module from 'node:module';
import type { LoadedModule, LoaderSetup, ModuleWeaver } from './weave-module.js';

interface LoadContext {
  readonly conditions: Iterable<string>;
}

type SyncLoad = (url: string, context: LoadContext) => LoadedModule;

/** What newer versions of Node have, and what every version has but does not declare. */
interface NodeModules {
  registerHooks?(hooks: {
    load(url: string, context: LoadContext, next: SyncLoad): LoadedModule;
  }): void;
  prototype: { _compile(code: string, file: string, ...rest: unknown[]): unknown };
}

const modules = Module as unknown as NodeModules;

/** From now on, every module that this thread imports goes through the weaver. */
export function hookImport(weaver: ModuleWeaver, setup: LoaderSetup): void {
  if (hasSoundSyncHooks()) return hookImportInThread(weaver);
  // The hooks thread would die as it starts, and this one would wait for it for ever.
  if (isWorkingFolderGone()) throw new Error('the working directory has been deleted');
  Module.register('./weaver-hooks.js', import.meta.url, { data: setup });
}

/** `process.cwd()` may answer from its cache. */
function isWorkingFolderGone(): boolean {
  try {
    process.cwd();
    realpathSync.native('.');
    return false;
  } catch (fault) {
    return (fault as NodeJS.ErrnoException).code === 'ENOENT';
  }
}

/**
 * `_compile` is the last stop of everything required. Compilers such as tsx and ts-node read files
 * themselves and pass no `load` hook, but they all end here, with JavaScript and a source map.
 */
export function hookRequire(weaver: ModuleWeaver): void {
  const compile = modules.prototype._compile;
  modules.prototype._compile = function _compile(code, file, ...rest) {
    const weavable = typeof code === 'string' && typeof file === 'string';
    const format = typeof rest[0] === 'string' ? rest[0] : undefined;
    return compile.call(
      this,
      weavable ? weaver.weaveCode(code, file, format) : code,
      file,
      ...rest,
    );
  };
}

function hookImportInThread(weaver: ModuleWeaver): void {
  modules.registerHooks!({
    load(url, context, nextLoad) {
      const loaded = nextLoad(url, context);
      const required = ![...context.conditions].includes('import');
      return required ? loaded : weaver.weaveLoaded(url, loaded);
    },
  });
}

/**
 * Before 22.22.3, 24.11.1 and 25.1.0, any synchronous hook made CommonJS fail to load in a process
 * that also had an asynchronous one (nodejs/node#57327).
 */
function hasSoundSyncHooks(): boolean {
  const [major = 0, minor = 0, patch = 0] = process.versions.node.split('.').map(Number);
  const since = (firstMinor: number, firstPatch: number): boolean =>
    minor > firstMinor || (minor === firstMinor && patch >= firstPatch);
  const fixed: Record<number, boolean> = { 22: since(22, 3), 24: since(11, 1), 25: since(1, 0) };
  return modules.registerHooks !== undefined && (fixed[major] ?? major > 25);
}
