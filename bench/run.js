// Measures what overtime-apm costs beside its peers. README.md has the method.
import { availableParallelism, cpus, loadavg } from 'node:os';
import { median } from './rig/figures.js';
import { readFlags } from './rig/flags.js';
import { findNodes, TARGET_MAJOR } from './rig/nodes.js';
import { peerVersions } from './rig/peers.js';
import { findSuites } from './rig/suites.js';
import { printTable } from './rig/table.js';
import { frameworks } from './suites/http/frameworks.js';

const suites = await findSuites();
const namedSuites = Object.keys(suites).filter((name) => suites[name].onlyWhenNamed);
const usualSuites = Object.keys(suites).filter((name) => !suites[name].onlyWhenNamed);
const variantsOf = (names) => [
  ...new Set(names.flatMap((name) => Object.keys(suites[name].variants ?? {}))),
];
const defaults = { rounds: 3, requests: 15_000, 'warm-up': 20_000, connections: 32 };

const usage = `Usage: npm run bench -- [flags]     Lists are separated by commas.

  --suite        ${usualSuites.join(', ')}; only when named: ${namedSuites.join(', ')}
  --framework    ${Object.keys(frameworks).join(', ')}
  --variant      ${variantsOf(Object.keys(suites)).join(', ')} (bare always runs)
  --node         major versions or paths (default: ${TARGET_MAJOR} and the running one)
  --rounds       fresh processes for each case (default: ${defaults.rounds}; see README.md)
  --requests     in the measured window (default: ${defaults.requests})
  --warm-up      requests before it (default: ${defaults['warm-up']})
  --connections  (default: ${defaults.connections})
  --profile      saves a CPU profile of each window, and prints its top functions`;

function readOptions() {
  const names = ['suite', 'framework', 'variant', 'node', ...Object.keys(defaults)];
  const flags = readFlags(usage, names, ['profile']);
  const profile = flags.has('profile');
  const isAboutHttp = profile || flags.has('variant') || flags.has('framework');
  const chosen = flags.choice('suite', Object.keys(suites), isAboutHttp ? ['http'] : usualSuites);
  return {
    suites: chosen,
    frameworks: flags.choice('framework', Object.keys(frameworks)),
    variants: flags.has('variant') ? flags.choice('variant', variantsOf(chosen)) : undefined,
    nodes: findNodes(flags.list('node')),
    rounds: flags.has('rounds') ? flags.count('rounds') : undefined,
    requests: flags.count('requests', defaults.requests),
    warmUp: flags.count('warm-up', defaults['warm-up'], 100),
    connections: flags.count('connections', defaults.connections),
    profile,
    isGiven: flags.has,
    isOverview: !flags.has('suite') && !flags.has('rounds') && !isAboutHttp,
  };
}

/** A run of everything spends its minutes on the figures that the targets are about. */
function roundsFor(suite, node, { rounds, nodes, isOverview, profile }) {
  const usual = rounds ?? (profile ? 1 : (suite.defaultRounds ?? defaults.rounds));
  return isOverview ? (suite.overviewRounds?.(node === nodes[0], usual) ?? usual) : usual;
}

/** `costs` and `against` have a figure for each round. */
function verdict({ costs, against, limit, isVoid, hasFullCollection }) {
  if (isVoid) return 'void: not all was delivered';
  if (hasFullCollection) return 'void: a full collection was counted';
  if (median(costs) <= 0 || median(against) <= 0) return 'void: lost in noise';
  const ratio = median(costs) / median(against);
  const isMet = ratio <= limit;
  const agrees = (cost, round) => cost > 0 && cost <= limit * against[round] === isMet;
  return `${ratio.toFixed(2)} ${isMet ? 'met' : 'MISSED'}${costs.every(agrees) ? '' : ' (rounds disagree)'}`;
}

async function main() {
  const options = readOptions();
  const { requests, warmUp, connections } = options;
  console.log(`${availableParallelism()} cores, ${cpus()[0]?.model}, load ${loadavg()[0]}`);
  console.log(`A round has ${requests} requests after ${warmUp}, on ${connections} connections`);
  for (const node of options.nodes) {
    console.log(`Node ${node.version}: ${peerVersions(node.major).join(', ')}`);
  }

  const rows = new Map();
  const blanks = Object.fromEntries(options.nodes.map(({ version }) => [`Node ${version}`, '']));
  for (const node of options.nodes) {
    for (const suite of options.suites) {
      const rounds = roundsFor(suites[suite], node, options);
      if (rounds === 0) continue;
      for (const result of await suites[suite].run(node, { ...options, rounds })) {
        const { target, limit } = result;
        const row = rows.get(target) ?? { Target: target, 'At most': limit.toFixed(2), ...blanks };
        rows.set(target, { ...row, [`Node ${node.version}`]: verdict(result) });
      }
    }
  }
  // The profiler's own cost would be in every ratio.
  if (!options.profile) printTable(`Targets, set for Node ${TARGET_MAJOR}`, [...rows.values()]);
  if (process.exitCode) console.log('\nFAILED: a variant did not deliver what it should have.');
}

await main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
