import type { Cluster } from 'node:cluster';
import {
  getEnvironmentData,
  isMainThread,
  parentPort,
  setEnvironmentData,
} from 'node:worker_threads';
import { notice, reasonOf } from '../activity/notice.js';
import { reasonOrRefusal } from '../activity/refusal.js';
import type { ApplyRule } from '../profiles/apply-options.js';
import { wasSearchCutShort } from '../profiles/config-file.js';
import { thisRun } from '../profiles/run-plan.js';
import { rulesOf } from './find-rules.js';
import { hookImport, hookRequire } from './install-hooks.js';
import { loadedFiles } from './loaded-files.js';
import { loadParser } from './parser.js';
import { describeUnmatched, NO_RULES, type Rules } from './rules.js';
import { ModuleWeaver } from './weave-module.js';

const MATCHED_RULES = 'overtime-apm.matchedRules';
const FAILURE_TOLD = 'overtime-apm.weavingFailure';
/** What the weaver itself has had to load. */
const OWN_LIBRARIES = /node_modules[\\/]@?oxc-parser[\\/]/;
const MAX_FILES_NAMED = 3;

type DescribeIdleRules = () => string[];

/** Where weaving did not start in full, it is no fault of a rule that it has matched nothing. */
const NOTHING_TO_ADD: DescribeIdleRules = () => [];

/** Weaves all that this thread loads from now on, or says why it cannot. It never throws. */
export function startWeaving(
  apply: readonly ApplyRule[] | undefined,
  configPath: string | undefined,
  hasOtherWork: boolean,
): DescribeIdleRules {
  // `--require` also runs on Node's hooks thread, which loads none of the application.
  if (!isMainThread && parentPort === null) return NOTHING_TO_ADD;
  if (!apply?.length) {
    // After a search that was cut short, there may well be rules, and that has had its notice.
    const isExplained = hasOtherWork || wasSearchCutShort() || thisRun()?.isIncidental;
    if (isMainThread && !isExplained) notice(NO_RULES);
    return NOTHING_TO_ADD;
  }
  try {
    loadParser();
    return installWeaver(rulesOf(apply, configPath ?? thisRun()?.configPath));
  } catch (fault) {
    return tellFailure(
      `Nothing is woven. ${reasonOf(fault)}, or weave at build time with overtime-apm/unplugin. ` +
        'The middleware, wrap, @log and the logger still work.',
    );
  }
}

function installWeaver(rules: Rules): DescribeIdleRules {
  const matched = sharedFlags(rules.all.length + 1);
  const setup = {
    apply: rules.all.map((rule) => rule.written),
    root: rules.root,
    matched,
    weavesUnmapped: thisRun() !== undefined,
    sourceMaps: process.sourceMapsEnabled,
  };
  reportLateStart(rules);
  const weaver = new ModuleWeaver(setup);
  hookRequire(weaver);
  try {
    hookImport(weaver, setup);
  } catch (fault) {
    return tellFailure(
      'ES modules are not woven, only CommonJS. This version of Node loads them through a ' +
        `worker thread, and ours did not start: ${reasonOrRefusal(fault)}.`,
    );
  }
  return () => {
    const idle = describeUnmatched(rules, (rule) => Atomics.load(matched, rule) === 1);
    return idle.length > 0 && hasForkedWorkers() ? [] : idle;
  };
}

/** The primary of a cluster leaves the application to its workers, which report for themselves. */
function hasForkedWorkers(): boolean {
  const { isPrimary, settings } = process.getBuiltinModule('node:cluster') as unknown as Cluster;
  return isPrimary && settings.exec !== undefined;
}

/** Each worker would fail in the same way, and inherits the note that this has been said. */
function tellFailure(text: string): DescribeIdleRules {
  if (getEnvironmentData(FAILURE_TOLD) !== text) notice(text);
  setEnvironmentData(FAILURE_TOLD, text);
  return NOTHING_TO_ADD;
}

/** Workers inherit the flags, so a rule that only matches there is not reported as idle. */
function sharedFlags(count: number): Uint8Array {
  const inherited: unknown = getEnvironmentData(MATCHED_RULES);
  if (inherited instanceof Uint8Array && inherited.length === count) return inherited;
  const flags = new Uint8Array(new SharedArrayBuffer(count));
  setEnvironmentData(MATCHED_RULES, flags);
  return flags;
}

function reportLateStart(rules: Rules): void {
  const missed = loadedFiles().filter(
    (file) => !OWN_LIBRARIES.test(file) && rules.forFile(file).length > 0,
  );
  if (missed.length === 0) return;
  const names = missed.slice(0, MAX_FILES_NAMED).map((file) => rules.relative(file));
  const more = missed.length > names.length ? ` and ${missed.length - names.length} more` : '';
  notice(
    `Loaded before overtime-apm/register, and so not woven: ${names.join(', ')}${more}. ` +
      (thisRun() === undefined
        ? 'Start with "node --import overtime-apm/register".'
        : 'What NODE_OPTIONS requires comes first. Require it on the command line instead.'),
  );
}
