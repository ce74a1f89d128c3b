import { readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { noticeOnce, reasonOf } from '../activity/notice.js';
import { reasonOrRefusal } from '../activity/refusal.js';
import { workingFolder } from '../activity/working-folder.js';
import { ConfigError, type Problem } from './config-error.js';
import { ConfigText } from './config-text.js';
import { decodeText } from './decode.js';
import { variable } from './environment.js';
import { Profiles } from './profiles.js';
import { ValueReader } from './read-value.js';
import { configSchema, type Config } from './schema.js';
import { resolveTypedPath } from './typed-path.js';

export const CONFIG_FILE_NAME = 'postsharp.config.json';
const MAX_BYTES = 1024 * 1024;

/** The nearest file called `name` in `folder` or above it. A folder that is closed to us is passed. */
export function findUpwards(
  name: string,
  folder: string,
  onClosed?: (folder: string, fault: unknown) => void,
): string | undefined {
  for (let next = resolve(folder); ; next = dirname(next)) {
    try {
      if (statSync(join(next, name), { throwIfNoEntry: false })) return join(next, name);
    } catch (fault) {
      onClosed?.(next, fault);
    }
    if (next === dirname(next)) return undefined;
  }
}

let isCutShort = false;

/** Whether a config file may exist where the search for it could not look. */
export function wasSearchCutShort(): boolean {
  return isCutShort;
}

/** The config file that applies in `folder`: `OVERTIME_CONFIG`, or the nearest one. */
export function findConfigFile(folder = workingFolder()): string | undefined {
  const named = variable('OVERTIME_CONFIG');
  if (named !== undefined) return namedConfigFile('OVERTIME_CONFIG', named);
  let obstacle = folder === undefined ? 'the working directory has been deleted' : undefined;
  const found =
    folder &&
    findUpwards(CONFIG_FILE_NAME, folder, (closed, fault) => {
      obstacle ??= `${closed} cannot be searched (${reasonOrRefusal(fault)})`;
    });
  isCutShort = found === undefined && obstacle !== undefined;
  if (isCutShort) {
    noticeOnce(
      `No ${CONFIG_FILE_NAME} was found, and ${obstacle}. The defaults apply. ` +
        'Put the file in the project, or give its full path in OVERTIME_CONFIG.',
    );
  }
  return found;
}

/** The file that `setting` names, which must exist. */
export function namedConfigFile(setting: string, typed: string): string {
  let path: string;
  try {
    path = resolveTypedPath(typed, '.');
  } catch (fault) {
    throw new ConfigError(`${setting} ${reasonOf(fault)}`);
  }
  try {
    if (statSync(path, { throwIfNoEntry: false })) return path;
  } catch (fault) {
    throw new ConfigError(
      `${setting} names ${path}, which cannot be read: ${reasonOrRefusal(fault)}`,
    );
  }
  throw new ConfigError(`${setting} names ${path}, which does not exist.`);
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
    refusal = reasonOrRefusal(fault);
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
