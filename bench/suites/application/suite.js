// A whole service of small functions, all of them woven: the cost of the starter's `src/**`.
import { withChild } from '../../rig/child.js';
import { MB, withSpread } from '../../rig/figures.js';
import { load } from '../../rig/load.js';
import { reportProfile } from '../../rig/profile.js';
import { turnTaking } from '../../rig/rounds.js';
import { printTable } from '../../rig/table.js';
import { PATH, variants, withService } from './project.js';

export { variants };

const WARM_UP = 8000;
const REQUESTS = 8000;
const SLICE = 500;
const MAX_ADDED_RSS = 50 * MB;

/** The variants take turns at a slice of the work, so that the machine's moods fall on all alike. */
async function inSlices(total, work, inTurn) {
  for (let left = total; left > 0; left -= SLICE) await inTurn(() => work(Math.min(SLICE, left)));
}

function measure(node, variant, { warmUp, requests, connections, profile, isCodeAlone }, inTurn) {
  const subject = { node, variant, total: warmUp + requests, start: withChild };
  return withService(subject, async (server) => {
    const port = await inTurn(() => server.ask('listen'));
    const work = (amount) =>
      isCodeAlone ? server.ask('call', amount) : load({ port, path: PATH, amount, connections });
    await inSlices(warmUp, work, inTurn);
    await inTurn(() => server.ask('flush').then(() => server.ask('openWindow', profile)));
    await inSlices(requests, work, inTurn);
    const { cpu, ...window } = await inTurn(() => server.ask('closeWindow'));
    return { cpuMicros: cpu / requests, ...window };
  });
}

async function compare(title, node, names, options) {
  const inTurn = turnTaking();
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < options.rounds; round++) {
    const measured = names.map((name) => measure(node, variants[name], options, inTurn));
    for (const [index, result] of (await Promise.all(measured)).entries()) {
      const name = names[index];
      results[name].push(result);
      if (result.answer !== results.bare[0].answer) result.problems.push('its answer differs');
      if (result.problems.length > 0) process.exitCode = 1;
      const notes = [...result.problems, result.output.trim()].filter(Boolean);
      console.error(
        [`${title}, ${name}: ${result.cpuMicros.toFixed(0)} µs`, ...notes].join('\n  '),
      );
      if (result.profile) reportProfile(`application-${name}`, result.profile, options.requests);
    }
  }
  const each = (name, figure) =>
    results[name].map((result, round) => figure(result, results.bare[round]));
  printTable(
    `${title}, for a request`,
    names.map((name) => ({
      Variant: variants[name].label,
      'CPU, µs': withSpread(
        each(name, (own) => own.cpuMicros),
        0,
      ),
      'To bare': withSpread(
        each(name, (own, bare) => own.cpuMicros / bare.cpuMicros),
        2,
      ),
      'RSS added, MB': withSpread(
        each(name, (own, bare) => (own.peakRss - bare.peakRss) / MB),
        0,
      ),
      Lines: results[name][0].delivered.lines,
      'Woven calls': results[name][0].calls,
    })),
  );
  const target = (label, name, limit, cost, against) => ({
    target: label,
    limit,
    costs: each(name, cost),
    against: each(name, against),
    isVoid: results[name].some(({ problems }) => problems.length > 0),
  });
  return {
    cpu: (label, name, limit) =>
      target(
        label,
        name,
        limit,
        (own) => own.cpuMicros,
        (_, bare) => bare.cpuMicros,
      ),
    rss: (label, name) =>
      target(
        label,
        name,
        1,
        (own, bare) => own.peakRss - bare.peakRss,
        () => MAX_ADDED_RSS,
      ),
  };
}

export async function run(node, given) {
  const warmUp = given.isGiven('warm-up') ? given.warmUp : WARM_UP;
  const requests = given.isGiven('requests') ? given.requests : REQUESTS;
  const options = { ...given, warmUp, requests };
  const wanted = (given.variants ?? ['starter', 'off']).filter((name) => name in variants);
  const served = [...new Set(['bare', ...wanted])].filter((name) => name !== 'off');
  const targets = [];
  if (served.length > 1) {
    const { cpu, rss } = await compare(`Node ${node.version}, the service`, node, served, options);
    if (served.includes('starter')) {
      targets.push(cpu('The whole service / bare', 'starter', 1.3));
      targets.push(rss('Its RSS added / 50 MB', 'starter'));
    }
  }
  if (wanted.includes('off')) {
    const title = `Node ${node.version}, its code alone`;
    const { cpu } = await compare(title, node, ['bare', 'off'], { ...options, isCodeAlone: true });
    targets.push(cpu('Its code switched off / unwoven', 'off', 1.1));
  }
  return targets;
}
