// The module that `module.register` runs on Node's hooks thread, where `registerHooks` is missing.
import type { InitializeHook, LoadHook } from 'node:module';
import { ModuleWeaver, type LoaderSetup } from './weave-module.js';

let weaver: ModuleWeaver;

export const initialize: InitializeHook<LoaderSetup> = (setup) => {
  weaver = new ModuleWeaver(setup);
};

export const load: LoadHook = async (url, context, nextLoad) =>
  weaver.weaveLoaded(url, await nextLoad(url, context));
