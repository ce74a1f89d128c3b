// The module that `module.register` runs on Node's hooks thread, where `registerHooks` is missing.
import type { InitializeHook, LoadHook } from 'node:module';
import { loadParser } from './parser.js';
import { ModuleWeaver, type LoaderSetup } from './weave-module.js';

let weaver: ModuleWeaver | undefined;

/** What this throws, `module.register` throws. The `load` hook may be in place all the same. */
export const initialize: InitializeHook<LoaderSetup> = (setup) => {
  loadParser();
  weaver = new ModuleWeaver(setup);
};

export const load: LoadHook = async (url, context, nextLoad) => {
  const loaded = await nextLoad(url, context);
  return weaver?.weaveLoaded(url, loaded) ?? loaded;
};
