import { relative, resolve, sep } from 'node:path';
import { parseArgs } from 'node:util';
import { reasonOf } from '../activity/notice.js';
import { settings, useSettings } from '../activity/settings.js';
import { escapeControls } from '../activity/escape.js';
import { ConfigError } from '../profiles/config-error.js';
import { CONFIG_FILE_NAME, findConfigFile, readConfigFile } from '../profiles/config-file.js';
import { effectiveConfig } from '../profiles/layers.js';
import { compilePrinting } from '../profiles/printing.js';
import type { Config } from '../profiles/schema.js';
import { isSecretPlace } from '../secrets/places.js';
import { rulesOf } from '../weaver/find-rules.js';
import { isWoven, type Rule, type Rules } from '../weaver/rules.js';
import { survey, type SurveyedFunction } from '../weaver/survey.js';
import { effectiveSettings } from './effective-settings.js';
import { sendTrials } from './otlp/send.js';
import { listVariables } from './otlp/variables.js';
import { findingsOn } from './project/findings.js';
import { packageFolder } from './project/manifest.js';
import { Project } from './project/project.js';

const HELP = `Usage: overtime check [--send] [config file]

Validates the config, prints the settings in effect with secrets masked, and lists the functions
that each "apply" rule matches, and those whose text is masked by place. It runs none of your code.
It also says which of the OTEL_ variables that are set are honoured.
The exit code is 1 if the config is wrong, a rule matches nothing, a file that a rule covers does
not parse, or the running application or its requests would go untraced.

      --send  Send one marked span, log record and metric to the OTLP endpoint, and say what came
              back and what may cure it. The exit code is also 1 if one does not arrive
  -h, --help  Show this text`;

const MAX_NAME_COLUMN = 48;

/** `overtime check`. Resolves to the exit code. */
export async function run(args: string[]): Promise<number> {
  let named: string | undefined;
  let sends: boolean;
  try {
    const options = { help: { type: 'boolean', short: 'h' }, send: { type: 'boolean' } } as const;
    const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
    if (positionals.length > 1) throw new Error('It takes one file.');
    if (values.help) {
      console.log(HELP);
      return 0;
    }
    named = positionals[0];
    sends = values.send === true;
  } catch (error) {
    console.error(`overtime check: ${reasonOf(error)}\n\n${HELP}`);
    return 2;
  }

  try {
    const path = named === undefined ? findConfigFile() : resolve(named);
    const config = path === undefined ? {} : readConfigFile(path);
    const problems = check(config, path);
    if (sends) problems.push(...(await sendTrials(effectiveConfig(config))));
    if (problems.length > 0) console.error(`\n${problems.map(escapeControls).join('\n')}`);
    return problems.length > 0 ? 1 : 0;
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    console.error(error.message);
    return 1;
  }
}

/** Prints the report and returns what is wrong. */
function check(config: Config, path: string | undefined): string[] {
  useSettings({ ...settings, printing: compilePrinting(config, []) });
  const shown = JSON.stringify(effectiveSettings(config), null, 2);
  console.log(
    path === undefined
      ? `There is no ${CONFIG_FILE_NAME} here or above. "overtime init" writes one.`
      : `${relative(process.cwd(), path)} is valid.`,
  );
  listVariables(effectiveConfig(config));
  console.log(`\nSettings, with the environment applied:\n${shown}`);
  const rules = rulesOf(config.apply, path);
  const project = new Project(projectFolder(rules.root));
  const { problems, remarks } = findingsOn(project, effectiveConfig(config), rules);
  for (const text of remarks) console.log(`\n${escapeControls(text)}`);
  return [...(rules.all.length > 0 ? listMatches(rules, problems.length > 0) : []), ...problems];
}

/** In a workspace, one config file above may serve the package that the user is in. */
function projectFolder(root: string): string {
  const here = packageFolder(process.cwd());
  return here.startsWith(root + sep) ? here : root;
}

function listMatches(rules: Rules, isInDoubt: boolean): string[] {
  const { functions, problems } = survey(rules);
  const idle: string[] = [];
  for (const rule of rules.all) {
    const matched = functions.filter(({ decision }) => decision.rules.includes(rule.index));
    const verb = rule.written.exclude ? 'excludes' : 'matches';
    console.log(`\napply[${rule.index}] ${JSON.stringify(rule.written)}`);
    console.log(`${verb} ${counted(matched.length)}${matched.length > 0 ? ':' : '.'}`);
    list(matched, (fn) => remarkOn(fn, rule));
    if (matched.length === 0 && !rule.written.exclude) idle.push(explainIdle(rule, rules));
  }
  const woven = functions.filter(({ decision, obstacle }) => isWoven(decision) && !obstacle);
  const verdict = isInDoubt ? 'could be woven, but see below' : 'will be woven';
  console.log(`\n${counted(woven.length)} ${verdict}.`);
  const masked = woven.filter(({ name, file }) => isSecretPlace(name, file));
  if (masked.length > 0) {
    console.log(
      `\nText arguments and results are masked in ${counted(masked.length)} whose name or file speaks` +
        ' of passwords,\nhashing or encryption. A name in "reveal" shows them again.',
    );
    list(masked, () => '');
  }
  return [...problems, ...idle];
}

function list(functions: SurveyedFunction[], remark: (fn: SurveyedFunction) => string): void {
  const width = functions.reduce((widest, { name }) => Math.max(widest, name.length), 0);
  for (const fn of functions) {
    const name = fn.name.padEnd(Math.min(width, MAX_NAME_COLUMN));
    console.log(escapeControls(`  ${name}  ${fn.location}${remark(fn)}`));
  }
}

function remarkOn({ decision, obstacle }: SurveyedFunction, rule: Rule): string {
  const last = decision.rules.at(-1)!;
  if (!isWoven(decision)) return last === rule.index ? '' : `  (excluded by apply[${last}])`;
  if (obstacle !== undefined) return `  (not woven: ${obstacle})`;
  return last === rule.index ? '' : `  (then apply[${last}])`;
}

function explainIdle({ index }: Rule, { root }: Rules): string {
  return (
    `apply[${index}] matches no function. "files" are relative to ${root}, ` +
    'and "members" must match a whole name, such as "Orders.load" or "*.load".'
  );
}

function counted(functions: number): string {
  return `${functions} function${functions === 1 ? '' : 's'}`;
}
