import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { reasonOf } from '../activity/notice.js';
import { CONFIG_FILE_NAME } from '../profiles/config-file.js';

const SOURCE_FOLDERS = ['src', 'lib', 'app', 'server'];

const HELP = `Usage: overtime init [folder] [--production] [--force]

Writes a starter ${CONFIG_FILE_NAME} in the folder, by default the current one.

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
  try {
    writeFileSync(file, starterConfig(resolve(request.folder), request.production === true), {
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
  console.log(`Wrote ${file}. Next:

  npx overtime check                            lists the functions that it traces
  node --import overtime-apm/register app.js    runs your application with them traced`);
  if (request.production) {
    console.log('\nTo send to a collector as well, set OTEL_EXPORTER_OTLP_ENDPOINT.');
  }
  return 0;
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

/** Each starter's own lines, and the one profile that it gives to all that it weaves. */
const STARTERS = {
  // It sets no level, so that `NODE_ENV=production` still turns the detail off.
  plain: { profile: 'Detailed', threshold: 200, lines: [] },
  // Requests and outgoing calls have Default too, so there is one threshold. It lists no exporters:
  // the default ones send to a collector only where the environment names one.
  production: {
    profile: 'Default',
    threshold: 500,
    lines: [
      '"level": "info"',
      '"consoleFormat": "json"',
      '"recorder": true',
      '"sampling": { "ratio": 0.01 }',
      '"personalData": true',
      '"request": { "rules": [{ "match": "/health", "ignore": true }] }',
      '"watch": true',
      '"flushOnSignals": true',
    ],
  },
};

function starterConfig(folder: string, isProduction: boolean): string {
  const { profile, threshold, lines } = isProduction ? STARTERS.production : STARTERS.plain;
  const sources = SOURCE_FOLDERS.filter((name) => existsSync(join(folder, name)));
  const globs = sources.length > 0 ? sources.map((name) => `${name}/**`) : ['**'];
  return `{
  "$schema": "./node_modules/overtime-apm/schema.json",
  "service": ${JSON.stringify(serviceName(folder))},
${lines.map((line) => `  ${line},\n`).join('')}  "profiles": {
    "${profile}": {
      "executionTimeThreshold": ${threshold},
      "includeExecutionTime": true,
      "includeAwaitedTask": true,
      "includeSourceLineInfo": true
    }
  },
  "apply": [
    { "files": [${globs.map((glob) => `"${glob}"`).join(', ')}], "profile": "${profile}" },
    { "members": ["*.toJSON", "*.toString"], "exclude": true }
  ]
}
`;
}

function serviceName(folder: string): string {
  try {
    const text = readFileSync(join(folder, 'package.json'), 'utf8').replace(/^\uFEFF/, '');
    const { name } = JSON.parse(text) as { name?: unknown };
    if (typeof name === 'string' && name !== '') return name.replace(/^@[^/]+\//, '');
  } catch {
    // Without a readable manifest, the folder's name will do.
  }
  return basename(folder) || 'service';
}
