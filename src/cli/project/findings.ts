// Rules can match functions on the disk and still leave the running application untraced.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Config } from '../../profiles/schema.js';
import { isSourceFile } from '../../weaver/parse.js';
import { rulesBySource } from '../../weaver/plan.js';
import { isDependency, type Rules } from '../../weaver/rules.js';
import { InputMap, readTextIfThere } from '../../weaver/source-map.js';
import { describeUnmapped } from '../../weaver/unmapped-output.js';
import { isAlreadyWoven } from '../../weaver/weave.js';
import { describeOldTarget } from './old-target.js';
import type { NamedStart, Project } from './project.js';
import { reachableFrom } from './reachable.js';
import { SERVER_LIBRARY } from './sources.js';

const IMPORTS_US = /['"]overtime-apm(\/\w+)?['"]/;
const BUNDLER_PLUGIN = /overtime-apm\/unplugin/;
/** Our middleware, `configure()`, or the application's own OpenTelemetry SDK. */
const TRACES_REQUESTS = /overtime-apm\/(fastify|opentelemetry)|\b(middleware|automatic)\b/;
const MAKES_SERVER = /\bcreate(Secure)?Server\s*\(/;

export interface Findings {
  /** Why the application, or its requests, would go untraced. */
  readonly problems: string[];
  /** What the user should know, where the files do not prove a fault. */
  readonly remarks: string[];
}

export function findingsOn(project: Project, config: Config, rules: Rules): Findings {
  const findings: Findings = { problems: [], remarks: [] };
  const { problems, remarks } = findings;
  const read = (path: string): string => readTextIfThere(join(project.root, path)) ?? '';
  const users: string[] = [];
  let serves = project.manifest.dependencies.some((name) => SERVER_LIBRARY.test(name));
  for (const path of new Set([...project.sources.files, ...project.entries])) {
    const code = read(path);
    if (IMPORTS_US.test(code)) users.push(code);
    serves ||= MAKES_SERVER.test(code);
  }
  const [first] = project.starts;
  const usesRun = project.starts.some(isUnderRun);
  const hasRules = rules.all.some(({ written }) => !written.exclude);
  const byRun = `"npx overtime run ${first?.command ?? '<command>'}"`;

  if (config.level === 'off') remarks.push('"level" is "off", so no record is written.');
  if (!hasRules && users.length === 0 && !usesRun && (first !== undefined || serves)) {
    problems.push(
      'No function would be traced: there are no "apply" rules, and no file imports overtime-apm. ' +
        `"npx overtime init" writes rules, and with no config file ${byRun} needs none.`,
    );
  }
  const isBridged = config.exporters?.some(({ type }) => type === 'opentelemetry');
  const isAutomatic = config.request?.automatic ?? usesRun;
  if (serves && !isAutomatic && !isBridged && !users.some((code) => TRACES_REQUESTS.test(code))) {
    problems.push(
      'No request would be traced: no file uses the middleware, and "request.automatic" is not on. ' +
        'Set "request": { "automatic": true }' +
        (config.request?.automatic === false ? '.' : `, or start with ${byRun}.`),
    );
  }
  if (!hasRules) return findings;

  const scripts = [...project.manifest.scripts.values()].flatMap((text) => text.split(' '));
  const isBundled = [...readdirSync(project.root), ...scripts]
    .filter(isSourceFile)
    .some((path) => BUNDLER_PLUGIN.test(read(path)));
  if (isBundled) return findings;
  for (const start of project.starts) examineStart(project, rules, start, findings);
  const oldTarget = describeOldTarget(project);
  if (oldTarget !== undefined) remarks.push(oldTarget);
  if (first === undefined) {
    remarks.push('No entry point was found, so it is not known whether these files are what runs.');
  }
  const isLoaded = (text: string): boolean => text.includes('overtime-apm/register');
  if (!usesRun && !users.some(isLoaded) && !first?.words.some(isLoaded)) {
    remarks.push(
      `Nothing is woven unless the application is started with ${byRun}, ` +
        'or with "--import overtime-apm/register".',
    );
  }
  return { problems: [...new Set(problems)], remarks };
}

function isUnderRun({ words }: NamedStart): boolean {
  return words.some((word, index) => /^overtime(-apm)?$/.test(word) && words[index + 1] === 'run');
}

function examineStart(project: Project, rules: Rules, start: NamedStart, found: Findings): void {
  const { entry, application, command } = start;
  if (entry === undefined) {
    if (rules.globs.some((glob) => glob.includes(`node_modules/${application}`))) return;
    found.remarks.push(
      `"${command}" runs the package ${application}, whose own code no rule names. ` +
        `To weave it, add "node_modules/${application}/**" to a rule's "files".`,
    );
    return;
  }

  const path = project.relative(entry);
  const { files, isComplete } = reachableFrom(entry, project.manifest.dependencies);
  const isWoven = ([file, code]: [string, string]): boolean =>
    isAlreadyWoven(code) ||
    rulesBySource({ file, code, map: InputMap.of(code, file) }, rules).size > 0;
  const isBuilt = files.get(entry) !== '';
  const lost = [...files].find(
    ([file, code]) =>
      rules.sourceOfUnmapped(file) !== undefined &&
      !isWoven([file, code]) &&
      project.isUnmapped(project.relative(file)),
  )?.[0];
  if (lost !== undefined) {
    if (isUnderRun(start)) return;
    const text = describeUnmapped(project.relative(lost), rules.sourceOfUnmapped(lost)!);
    // Before a build, only tsconfig.json has been asked, and another compiler may make the file.
    (isBuilt || project.compiler?.emits ? found.problems : found.remarks).push(text);
  } else if (!isBuilt) {
    found.remarks.push(
      `"${command}" runs ${path}, which is not there yet. Build, and check again.`,
    );
  } else if (![...files].some(isWoven) && !rules.globs.some(isDependency)) {
    (isComplete && !start.isGuess ? found.problems : found.remarks).push(
      `"${command}" runs ${path}, and no rule covers that file or any that it is seen to import.`,
    );
  }
}
