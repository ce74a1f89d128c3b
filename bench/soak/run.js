// Checks that overtime-apm survives long runs, a failing collector and excess. See ../README.md.
import { readFlags } from '../rig/flags.js';
import { findNodes, TARGET_MAJOR } from '../rig/nodes.js';
import { check, tally } from './check.js';
import { collectorCases } from './collector.js';
import { limitCases } from './limits.js';
import { million } from './million.js';
import { oneSignalCases } from './one-signal.js';
import { scaleCases } from './scale.js';

const REQUESTS = 1_000_000;
/** Far more than any case needs, even on a busy machine. */
const CASE_TIMEOUT_MS = 600_000;

const cases = { ...limitCases, ...scaleCases, ...collectorCases, ...oneSignalCases, million };
const groupOf = (name) => name.split(':')[0];
const groups = [...new Set(Object.keys(cases).map(groupOf))];

const usage = `Usage: npm run soak -- [flags]     Lists are separated by commas.

  --case      ${groups.join(', ')}, or single cases (default: all)
  --node      major versions or paths (default: ${TARGET_MAJOR}, or else the running one)
  --requests  of the million case (default: ${REQUESTS})

Cases: ${Object.keys(cases).join(', ')}`;

async function runCase(name, options) {
  console.log(name);
  // A child ends when its parent does.
  const timer = setTimeout(() => {
    check(false, 'The case runs to its end', `not within ${CASE_TIMEOUT_MS / 1000} s`);
    process.exit(1);
  }, CASE_TIMEOUT_MS);
  await cases[name](options).catch((error) => {
    check(false, 'The case runs to its end', error.message);
  });
  clearTimeout(timer);
}

async function main() {
  const flags = readFlags(usage, ['case', 'node', 'requests']);
  const chosen = flags.choice('case', [...new Set([...groups, ...Object.keys(cases)])]);
  const names = Object.keys(cases).filter(
    (name) => chosen.includes(name) || chosen.includes(groupOf(name)),
  );
  const requests = flags.count('requests', REQUESTS);
  const nodes = flags.has('node') ? findNodes(flags.list('node')) : findNodes().slice(0, 1);
  for (const node of nodes) {
    console.log(`Node ${node.version}\n`);
    for (const name of names) await runCase(name, { node, requests });
  }
  console.log(
    `\nIn ${process.uptime().toFixed(0)} s:\n${tally.passed} passed, ${tally.failed} failed`,
  );
  return tally.failed === 0;
}

const passed = await main().catch((error) => console.error(error.message));
// A case that failed may have left sockets open.
process.exit(passed ? 0 : 1);
