import { literal } from './project/sources.js';
import type { Project } from './project/project.js';

const SOURCE_FOLDERS = ['src', 'lib', 'app', 'server'];

/**
 * Each starter's own lines, and the one profile that it gives to all that it weaves. The threshold
 * is set on `Default`, which requests, queries and outgoing calls have and other profiles inherit.
 */
const STARTERS = {
  // It sets no level, so that `NODE_ENV=production` still turns the detail off.
  plain: {
    profile: 'Detailed',
    threshold: '200',
    lines: ['"compact": true', '"request": { "automatic": true, "includeInput": true }'],
  },
  // It lists no exporters: the default ones send to a collector only where the environment names one.
  production: {
    profile: 'Default',
    threshold: '"auto"',
    lines: [
      '"level": "info"',
      '"consoleFormat": "json"',
      '"recorder": true',
      '"compact": true',
      '"sampling": { "ratio": 0.01 }',
      '"personalData": true',
      `"request": {
    "automatic": true,
    "includeInput": true,
    "rules": [{ "match": "/health", "ignore": true }]
  }`,
      '"watch": true',
      '"flushOnSignals": true',
    ],
  },
};

/** The text of a config file for the project. */
export function starterConfig(project: Project, kind: keyof typeof STARTERS): string {
  const { profile, threshold, lines } = STARTERS[kind];
  const globs = starterGlobs(project).map((glob) => JSON.stringify(glob));
  const limit = `"executionTimeThreshold": ${threshold}`;
  const opening =
    profile === 'Default'
      ? `"Default": {\n      ${limit},`
      : `"Default": { ${limit} },\n    "${profile}": {`;
  return `{
  "$schema": "./node_modules/overtime-apm/schema.json",
  "service": ${JSON.stringify(project.name)},
${lines.map((line) => `  ${line},\n`).join('')}  "profiles": {
    ${opening}
      "includeExecutionTime": true,
      "includeAwaitedTask": true,
      "includeSourceLineInfo": true
    }
  },
  "apply": [
    { "files": [${globs.join(', ')}], "profile": "${profile}" },
    { "members": ["*.toJSON", "*.toString"], "exclude": true }
  ]
}
`;
}

export function starterGlobs(project: Project): string[] {
  const { files, leftOut } = project.sources;
  const application = project.starts[0]?.application;
  const installed = application === undefined ? [] : packageGlobs(application);
  if (files.length === 0 && installed.length > 0) return installed;

  const folders = [...new Set(files.map(topOf))].sort();
  const isTidy = files.length > 0 && folders.every((name) => SOURCE_FOLDERS.includes(name));
  const wanted = isTidy
    ? [...folders, ...unmappedOutputs(project)].map((folder) => `${literal(folder)}/**`)
    : ['**'];
  const unwanted = leftOut
    .filter(({ path }) => !isTidy || folders.includes(topOf(path)))
    .map(({ glob }) => `!${glob}`);
  return [...new Set([...wanted, ...installed, ...unwanted.sort()])];
}

function topOf(path: string): string {
  return path.split('/')[0]!;
}

/** Rules on the sources reach compiled code only through its source maps. */
function unmappedOutputs(project: Project): string[] {
  const { compiler, entries } = project;
  const compiled = entries.filter((entry) => project.outputOf(entry) !== undefined);
  if (compiled.length > 0) {
    return compiled
      .filter((each) => project.isUnmapped(each))
      .map((each) => project.outputOf(each)!);
  }
  const outDir = compiler?.emits && !compiler.hasSourceMaps && compiler.outDir;
  return outDir && outDir !== project.root ? [project.relative(outDir)] : [];
}

/** An application is often published in parts, under a scope of its own name. */
function packageGlobs(name: string): string[] {
  const scope = name.startsWith('@') ? topOf(name) : `@${name}`;
  const owners = name.startsWith('@') ? [`${scope}/*`] : [name, `${scope}/*`];
  return [
    ...owners.map((owner) => `node_modules/${owner}/**`),
    ...owners.map((owner) => `!node_modules/${owner}/node_modules/**`),
  ];
}
