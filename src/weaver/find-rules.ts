import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import type { ApplyRule } from '../profiles/apply-options.js';
import { findConfigFile, namedConfigFile, readConfigFile } from '../profiles/config-file.js';
import { Rules } from './rules.js';

/** The rules of a config file, or of the one that an application would find from `folder`. */
export function findRules(configFile: string | undefined, folder = process.cwd()): Rules {
  const path =
    configFile === undefined
      ? findConfigFile(folder)
      : namedConfigFile("The plugin's config", configFile);
  return rulesOf(path === undefined ? [] : readConfigFile(path).apply, path);
}

/** The folder's real path is the root, since Node and bundlers give modules their real paths. */
export function rulesOf(apply: readonly ApplyRule[] = [], configPath: string | undefined): Rules {
  return new Rules(apply, realpathSync(configPath === undefined ? '.' : dirname(configPath)));
}
