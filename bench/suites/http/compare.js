import { measure } from './measure.js';
import { variants } from './variants.js';
import { MB, median, withSpread } from '../../rig/figures.js';
import { reportProfile } from '../../rig/profile.js';
import { turnTaking } from '../../rig/rounds.js';
import { printTable } from '../../rig/table.js';

const SPAN_LIMITS = { fastify: 1 / 4, express: 1 / 3 };

/** A figure of each round, less the bare app's of the same round. */
export function added(results, name, figure) {
  return results[name].map((result, round) => result[figure] - results.bare[round][figure]);
}

export function deliveryText(rounds) {
  const [problem] = rounds.flatMap(({ problems }) => problems);
  if (problem !== undefined) return `FAILED: ${problem}`;
  const kinds = Object.keys(rounds[0].delivered);
  return kinds
    .map((kind) => [rounds.reduce((sum, { delivered }) => sum + delivered[kind], 0), kind])
    .filter(([count]) => count > 0)
    .map((pair) => pair.join(' '))
    .join(', ');
}

function rowsOf(results) {
  return Object.entries(results).map(([name, rounds]) => {
    const middle = (figure) => median(rounds.map((result) => result[figure]));
    const isBare = name === 'bare';
    return {
      Variant: variants[name].label,
      'CPU, µs': middle('cpuMicros').toFixed(1),
      'CPU added, µs': isBare ? '' : withSpread(added(results, name, 'cpuMicros')),
      'Requests/s': middle('perSecond').toFixed(0),
      'p99, ms': middle('p99Ms').toFixed(1),
      'RSS, MB': (middle('peakRss') / MB).toFixed(0),
      'RSS added': isBare ? '' : (median(added(results, name, 'peakRss')) / MB).toFixed(1),
      Delivered: deliveryText(rounds),
    };
  });
}

/** What `ours` adds to a figure against the least that one of `peers` adds, if they all ran. */
export function ratioTarget(results, target, limit, figure, ours, peers) {
  const names = [ours, ...peers];
  if (!names.every((name) => name in results)) return [];
  const [costs, ...peerCosts] = names.map((name) => added(results, name, figure));
  const [against] = peerCosts.sort((a, b) => median(a) - median(b));
  const isVoid = names.some((name) => results[name].some(({ problems }) => problems.length > 0));
  return { target, limit, costs, against, isVoid };
}

export function targetsOf(results, framework) {
  const compare = (target, ...rest) => ratioTarget(results, `${target}, ${framework}`, ...rest);
  const spanLimit = SPAN_LIMITS[framework];
  return [
    compare('Every span / the cheaper peer', spanLimit, 'cpuMicros', 'otlp', ['otel', 'dd']),
    compare('Production recipe / every span', 1, 'cpuMicros', 'recipe', ['otlp']),
    compare('JSON lines / pino-http', 2 / 3, 'cpuMicros', 'json', ['pino']),
    compare('RSS added / OpenTelemetry SDK', 1 / 3, 'peakRss', 'otlp', ['otel']),
  ].flat();
}

export async function runFramework(node, framework, waitMs, names, options) {
  const title = `Node ${node.version}, ${framework}, ${waitMs > 0 ? `${waitMs} ms waits` : 'no I/O'}`;
  const inTurn = turnTaking();
  const measureOne = async (name, round) => {
    const result = await measure(
      { node, framework, waitMs, variant: variants[name] },
      options,
      inTurn,
    );
    const notes = [...result.problems, result.output.trim()].filter(Boolean);
    const figure = `${result.cpuMicros.toFixed(1)} µs`;
    console.error([`${title}, round ${round + 1}, ${name}: ${figure}`, ...notes].join('\n  '));
    if (result.problems.length > 0) process.exitCode = 1;
    if (result.profile && name !== 'bare') {
      const file = `node${node.major}-${framework}-${name}-wait${waitMs}`;
      reportProfile(file, result.profile, options.requests);
    }
    return result;
  };
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < options.rounds; round++) {
    await Promise.all(names.map(async (name) => results[name].push(await measureOne(name, round))));
  }
  const basis =
    options.rounds > 1 ? `medians of ${options.rounds} rounds (least to greatest)` : 'one round';
  printTable(`${title}: ${basis}, for a request`, rowsOf(results));
  return results;
}
