// The request of the `http` suite, in instructions: a figure steady enough to tune with.
import { median, withSpread } from '../../rig/figures.js';
import { whyNotCountable } from '../../rig/instructions.js';
import { interleave } from '../../rig/rounds.js';
import { printTable } from '../../rig/table.js';
import { added, deliveryText, ratioTarget } from '../http/compare.js';
import { chosenVariants } from '../http/variants.js';
import { count } from './count.js';
import { variants } from './variants.js';

export { variants };
export const onlyWhenNamed = true;
export const defaultRounds = 1;

const WARM_UP = 16_000;
const REQUESTS = 6000;

function rowsOf(results) {
  return Object.entries(results).map(([name, rounds]) => ({
    Variant: variants[name].label,
    Thousands: withSpread(rounds.map(({ thousands }) => thousands)),
    Added: name === 'bare' ? '' : withSpread(added(results, name, 'thousands')),
    'Compiling, left out': median(rounds.map(({ compiling }) => compiling)).toFixed(1),
    'Full collection': rounds.some(({ wasFullCollection }) => wasFullCollection) ? 'counted' : '',
    Delivered: deliveryText(rounds),
  }));
}

/** The greater of two counts that should be equal, against the lesser. */
function controlTarget({ otlp, control }, target) {
  if (otlp === undefined || control === undefined) return [];
  const each = (pick) => otlp.map(({ thousands }, i) => pick(thousands, control[i].thousands));
  return { target, limit: 1.01, costs: each(Math.max), against: each(Math.min) };
}

function targetsOf(results, framework) {
  const named = (target) => `${target}, instructions, ${framework}`;
  const some = (names, test) => names.some((name) => results[name]?.some(test));
  // A full collection in a peer's window would make our ratio look better by up to a third.
  const checked = (names, targets) =>
    [targets].flat().map((target) => ({
      ...target,
      isVoid: some(names, ({ problems }) => problems.length > 0),
      hasFullCollection: some(names, ({ wasFullCollection }) => wasFullCollection),
    }));
  const ratio = (target, limit, ours, peer) =>
    checked(
      ['bare', ours, peer],
      ratioTarget(results, named(target), limit, 'thousands', ours, [peer]),
    );
  return [
    ...checked(['otlp', 'control'], controlTarget(results, named('A change to no effect'))),
    ...ratio('Every span / the SDK', 0.1, 'otlp', 'otel'),
    ...ratio('JSON lines / pino-http', 2 / 3, 'json', 'pino'),
  ];
}

export async function run(node, options) {
  const obstacle = whyNotCountable();
  if (obstacle !== undefined) {
    console.log(`\nThe instructions suite is left out: ${obstacle}.`);
    return [];
  }
  const warmUp = options.isGiven('warm-up') ? options.warmUp : WARM_UP;
  const requests = options.isGiven('requests') ? options.requests : REQUESTS;
  const targets = [];
  for (const framework of options.isGiven('framework') ? options.frameworks : ['fastify']) {
    const title = `Node ${node.version}, ${framework}, ${requests} requests after ${warmUp}`;
    const names = chosenVariants(variants, options);
    const results = await interleave(names, options.rounds, async (name) => {
      const subject = { node, framework, variant: variants[name] };
      const result = await count(subject, { ...options, warmUp, requests });
      const notes = [...result.problems, result.output.trim()].filter(Boolean);
      console.error([`${title}, ${name}: ${result.thousands.toFixed(1)}`, ...notes].join('\n  '));
      if (result.problems.length > 0) process.exitCode = 1;
      return result;
    });
    printTable(`${title}: instructions for a request`, rowsOf(results));
    targets.push(...targetsOf(results, framework));
  }
  return targets;
}
