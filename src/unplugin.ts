import { createUnplugin, type UnpluginInstance } from 'unplugin';
import { DRIVER_FILES } from './clients/db/databases.js';
import { FRAMEWORK_FILES } from './middleware/framework-files.js';
import { bundlerPlugin } from './weaver/bundler-plugin.js';

/** Options of the bundler plugins. */
export interface WeaverOptions {
  /** The config file. By default it is found as the application finds it. */
  readonly config?: string | undefined;
}

/**
 * Applies the config file's `apply` rules while bundling, and lets the run time find the database
 * drivers and frameworks in the bundle: `weaver.esbuild()`, `weaver.vite()`, `weaver.rollup()` or
 * `weaver.webpack()`.
 */
export const weaver: Pick<
  UnpluginInstance<WeaverOptions | undefined, false>,
  'esbuild' | 'vite' | 'rollup' | 'webpack'
> = createUnplugin<WeaverOptions | undefined, false>((options, { framework }) =>
  bundlerPlugin(options?.config, framework, [...DRIVER_FILES, ...Object.values(FRAMEWORK_FILES)]),
);
