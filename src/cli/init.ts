import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { escapeControls } from '../activity/escape.js';
import { reasonOf } from '../activity/notice.js';
import { CONFIG_FILE_NAME } from '../profiles/config-file.js';
import { describeOldTarget } from './project/old-target.js';
import { Project } from './project/project.js';
import { starterConfig, starterGlobs } from './starter.js';

const HELP = `Usage: overtime init [folder] [--production] [--force]

Writes a starter ${CONFIG_FILE_NAME} in the folder, by default the current one. Its rules cover
the code that the project runs, and leave out migrations, tests, tool configs and front-end code.

  --production  One JSON line for an ordinary request, and the call tree of a slow or failed one
  --force       Replace a config file that is already there
  -h, --help    Show this text`;

/** `overtime init`. Resolves to the exit code. */
export async function run(args: string[]): Promise<number> {
  let request: ReturnType<typeof readArguments>;
  try {
    request = readArguments(args);
  } catch (error) {
    console.error(`overtime init: ${reasonOf(error)}\n\n${HELP}`);
    return 2;
  }
  if (request.help) {
    console.log(HELP);
    return 0;
  }

  const file = join(request.folder, CONFIG_FILE_NAME);
  const project = new Project(resolve(request.folder));
  try {
    writeFileSync(file, starterConfig(project, request.production ? 'production' : 'plain'), {
      flag: request.force ? 'w' : 'wx',
    });
  } catch (error) {
    console.error(
      (error as NodeJS.ErrnoException).code === 'EEXIST'
        ? `overtime init: ${file} is already there. Add --force to replace it.`
        : `overtime init: cannot write ${file}: ${reasonOf(error)}`,
    );
    return 1;
  }
  const steps = [
    ['npx overtime check', 'lists the functions that it traces'],
    [startCommand(project, request.production), 'runs your application with them traced'],
  ] as const;
  const globs = starterGlobs(project).map((glob) => `"${glob}"`);
  const oldTarget = describeOldTarget(project);
  const lines = [
    `Wrote ${file}, which traces the files that match ${globs.join(', ')}. Next:`,
    '',
    ...steps.map(([step, effect]) => `  ${step.padEnd(steps[1][0].length)}    ${effect}`),
    ...(oldTarget === undefined ? [] : ['', oldTarget]),
  ];
  console.log(lines.map(escapeControls).join('\n'));
  if (request.production) {
    console.log('\nTo send to a collector as well, set OTEL_EXPORTER_OTLP_ENDPOINT.');
  }
  return 0;
}

/** Production needs no `overtime run`, where Node can run the project's entry as it is. */
function startCommand(project: Project, isProduction = false): string {
  const {
    command = 'node app.js',
    entry = join(project.root, 'app.js'),
    application,
  } = project.starts[0] ?? {};
  if (!isProduction || application !== undefined || !/\.[cm]?js$/.test(entry)) {
    return `npx overtime run ${command}`;
  }
  const path = project.relative(entry);
  return `node --import overtime-apm/register ${path.includes(' ') ? `"${path}"` : path}`;
}

function readArguments(args: string[]): {
  folder: string;
  production?: boolean;
  force?: boolean;
  help?: boolean;
} {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      production: { type: 'boolean' },
      force: { type: 'boolean' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (positionals.length > 1) throw new Error('It takes one folder.');
  return { ...values, folder: positionals[0] ?? '.' };
}
