import {
  getEnvironmentData,
  isMainThread,
  parentPort,
  setEnvironmentData,
} from 'node:worker_threads';
import { notice } from '../activity/notice.js';
import { installHooks } from './install-hooks.js';
import { loadedFiles } from './loaded-files.js';
import { describeUnmatched, NO_RULES, type Rules } from './rules.js';
import { ModuleWeaver } from './weave-module.js';

const MATCHED_RULES = 'overtime-apm.matchedRules';
/** What the weaver itself has had to load. */
const OWN_LIBRARIES = /node_modules[\\/](@?oxc-parser|picomatch|magic-string|@jridgewell)[\\/]/;
const MAX_FILES_NAMED = 3;

/** Weaves all that this thread loads from now on. The result describes the rules that are idle. */
export function startWeaving(rules: Rules): () => string[] {
  // `--require` also runs on Node's hooks thread, which loads none of the application.
  if (!isMainThread && parentPort === null) return () => [];
  if (rules.all.length === 0) {
    if (isMainThread) notice(NO_RULES);
    return () => [];
  }
  const matched = sharedFlags(rules.all.length);
  const setup = {
    apply: rules.all.map((rule) => rule.written),
    root: rules.root,
    matched,
    sourceMaps: process.sourceMapsEnabled,
  };
  reportLateStart(rules);
  installHooks(new ModuleWeaver(setup), setup);
  return () => describeUnmatched(rules, (rule) => Atomics.load(matched, rule) === 1);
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
      'Start with "node --import overtime-apm/register".',
  );
}
