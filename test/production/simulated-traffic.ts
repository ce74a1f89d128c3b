// Requests with made-up durations on a made-up clock, judged by the real code.
import { Activity } from '../../src/activity/activity.js';
import { CallSite } from '../../src/activity/call-site.js';
import { useSettings } from '../../src/activity/settings.js';
import { Trace } from '../../src/activity/trace.js';
import { compileSettings } from '../../src/profiles/compile.js';
import { useOutlets } from '../../src/recording/dispatch.js';
import { TICK_MS, noteTick } from '../../src/recording/loop-blocks.js';
import { Outlet } from '../../src/recording/outlet.js';
import { judgeDuration } from '../../src/recording/usual/threshold.js';

export function distributions(seed) {
  const uniform = () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), seed | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return (((mixed ^ (mixed >>> 14)) >>> 0) + 0.5) / 2 ** 32;
  };
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const logNormal = (median, sigma) => median * Math.exp(sigma * normal());
  return {
    uniform,
    logNormal,
    pareto: (least, alpha) => least * uniform() ** (-1 / alpha),
    twoModes: (hit, miss, missRate) => logNormal(uniform() < missRate ? miss : hit, 0.3),
  };
}

let routes = 0;
let time = 0;
let lastTick = 0;

/** Lets a call take `ms`, or `{ ms, blockedMs }` if the event loop is then blocked. Returns its end. */
function pass(start, taken) {
  const end = start + (taken.ms ?? taken);
  while (lastTick + TICK_MS <= end) noteTick((lastTick += TICK_MS));
  if (!taken.blockedMs) return end;
  noteTick((lastTick = end + taken.blockedMs));
  // No later request overlaps the block.
  return (time = lastTick);
}

/** A new route that has `sites` call sites beneath it, and gets a request every `gapMs`. */
export function route({ sites = 1, gapMs = 20, executionTimeThreshold = 'auto' } = {}) {
  const messages = [];
  const outlet = new Outlet({ name: 'messages', log: (record) => messages.push(record) });
  const config = { profiles: { Default: { executionTimeThreshold } } };
  useSettings(compileSettings(config, useOutlets([outlet]), { formatters: [] }));
  const name = `GET /${++routes}`;
  const [own, ...beneath] = [
    new CallSite({ name, kind: 'request' }),
    ...Array.from({ length: sites }, (_, at) => new CallSite({ name: `call${routes}.${at}` })),
  ].filter((site) => site.isOn());
  const trace = new Trace(0, undefined, undefined);

  /** Makes one request of `calls` calls in a row, and returns the activities that were overtime. */
  function request(calls, duration, outcome = 'success') {
    const overtime = [];
    const root = new Activity(own, trace, undefined, (time += gapMs));
    noteTick(Infinity);
    noteTick((lastTick = time));
    for (let index = 0; index <= calls; index++) {
      const each =
        index < calls ? new Activity(beneath[index % sites], trace, root, root.end) : root;
      if (each !== root) each.end = root.end = pass(root.end, duration(index));
      each.outcome = outcome;
      if (judgeDuration(each)) overtime.push(each);
    }
    return overtime;
  }

  /** Makes `count` requests, and returns how many had anything overtime. */
  function run(count, calls, duration, outcome = 'success') {
    let warned = 0;
    for (let n = 0; n < count; n++) if (request(calls, duration, outcome).length > 0) warned++;
    return warned;
  }

  return { name, messages, request, run };
}
