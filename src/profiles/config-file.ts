import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { reasonOf } from '../activity/notice.js';
import { ConfigError, type Problem } from './config-error.js';
import { ConfigText } from './config-text.js';
import { decodeText } from './decode.js';
import { variable } from './environment.js';
import { Profiles } from './profiles.js';
import { ValueReader } from './read-value.js';
import { configSchema, type Config } from './schema.js';

export const CONFIG_FILE_NAME = 'postsharp.config.json';
const MAX_BYTES = 1024 * 1024;

/** The nearest file called `name` in `folder` or above it. */
export function findUpwards(name: string, folder: string): string | undefined {
  for (let next = resolve(folder); ; next = dirname(next)) {
    if (existsSync(join(next, name))) return join(next, name);
    if (next === dirname(next)) return undefined;
  }
}

/** The config file that applies in `folder`: `OVERTIME_CONFIG`, or the nearest one. */
export function findConfigFile(folder: string = process.cwd()): string | undefined {
  const named = variable('OVERTIME_CONFIG');
  if (named === undefined) return findUpwards(CONFIG_FILE_NAME, folder);
  if (existsSync(named)) return resolve(named);
  throw new ConfigError(`OVERTIME_CONFIG names ${resolve(named)}, which does not exist.`);
}

function readBounded(path: string): Buffer {
  let refusal: string;
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= MAX_BYTES) return readFileSync(path);
    refusal = stats.isFile()
      ? `It has ${stats.size} bytes; the limit is 1 MiB.`
      : 'It is not a file.';
  } catch (fault) {
    refusal = reasonOf(fault);
  }
  throw new ConfigError(`${path}: Cannot read this. ${refusal}`);
}

/** Reads and checks a config file. A mistake throws a `ConfigError` with its line. */
export function readConfigFile(path: string): Config {
  const text = new ConfigText(path, decodeText(readBounded(path)));
  const refuse = (problems: Problem[]): void => {
    if (problems.length === 0) return;
    throw new ConfigError(
      ...problems.map((problem) => `${text.locate(problem.path)}: ${problem.text}`),
    );
  };
  const reader = new ValueReader(dirname(path));
  const config = reader.read(configSchema, text.value, []);
  refuse(reader.problems);
  refuse(new Profiles(config).problems());
  return config;
}
