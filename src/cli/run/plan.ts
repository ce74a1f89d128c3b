import { dirname, join, sep } from 'node:path';
import { CONFIG_FILE_NAME, findConfigFile, readConfigFile } from '../../profiles/config-file.js';
import type { RunPlan } from '../../profiles/run-plan.js';
import type { Config } from '../../profiles/schema.js';
import { packageFolder } from '../project/manifest.js';
import { describeOldTarget } from '../project/old-target.js';
import { Project } from '../project/project.js';
import { startOf } from '../project/start.js';
import { starterConfig } from '../starter.js';

/** The settings for a command, and what its user should be told first. A wrong config throws. */
export function planRun(words: readonly string[]): { plan: RunPlan; remark: string | undefined } {
  const here = packageFolder(process.cwd());
  const start = startOf(words, process.cwd());
  const { entry, application } = start ?? {};
  const isElsewhere = entry !== undefined && !entry.startsWith(here + sep);
  const root = isElsewhere ? packageFolder(dirname(entry)) : here;
  const project = new Project(root, start && { ...start, command: words.join(' ') });
  const remark = start && describeOldTarget(project, [project.starts[0]!]);

  const found = findConfigFile() ?? (entry && findConfigFile(dirname(entry)));
  if (found !== undefined) {
    // A mistake is reported once, and before any build step has run.
    readConfigFile(found);
    return { plan: { configPath: found, entry, application }, remark };
  }
  const starter = JSON.parse(starterConfig(project, 'plain')) as Config;
  const configPath = join(project.root, CONFIG_FILE_NAME);
  return { plan: { configPath, starter, entry, application }, remark };
}
