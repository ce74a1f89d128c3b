// The application of the soak: the benchmark's workload, and routes that misbehave or grow.
import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { awaited, wrap } from '../../dist/esm/index.js';
import { orderController } from '../rig/workload.js';

const timed = (name, fn, profile) => wrap(fn, { name, profile });

const getOrder = orderController(timed, 0);
const step = timed('step', (value) => value);
const branch = timed('branch', (value) => nextTurn(value));
const outwait = timed('outwait', (response) => awaited(once(response, 'close'), 'client'));
const waitForever = timed('waitForever', () => awaited(new Promise(() => {}), 'nothing'));
const refuse = timed('refuse', async (id) => {
  throw new Error(`There is no order ${id}.`);
});
const descend = timed('descend', async function descendBy(depth) {
  await null;
  return depth > 1 ? await descend(depth - 1) : 0;
});

/** Holds its callers until `size` of them wait, so that they are truly concurrent. */
function barrier(waitMs) {
  let waiting = [];
  return (size) =>
    new Promise((resolve) => {
      if (waiting.push(resolve) < size) return;
      const all = waiting;
      waiting = [];
      setTimeout(() => all.forEach((release) => release(size)), waitMs);
    });
}
const gather = timed('gather', barrier(0));
const gatherSlowly = timed('gatherSlowly', barrier(6), 'Strict');

/** Inputs are made once for a size, so that making them is not measured. */
function bySize(make) {
  const made = new Map();
  return (size) => made.get(size) ?? made.set(size, make(size)).get(size);
}
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const argumentOf = bySize((size) => ({
  text: 'name=value; '.repeat(size),
  list: times(size, (index) => ({ index })),
  table: Object.fromEntries(times(size, (index) => [`key${index}`, index])),
}));
const sitesOf = bySize((size) => times(size, (i) => timed(`site${size}_${i}`, (value) => value)));

/** `GET /name/:size` answers with the result of `routes[name](size, response)`. */
export const routes = {
  orders: (id) => getOrder(String(id)),
  fail: (id) => refuse(id),
  aborted: (_id, response) => outwait(response),
  never: () => waitForever(),
  concurrent: (size) => gather(size),
  'concurrent-overtime': (size) => gatherSlowly(size),
  depth: (size) => descend(size),
  calls: (size) => times(size, step).length,
  'parallel-calls': async (size) => (await Promise.all(times(size, branch))).length,
  argument: (size) => Object.values(argumentOf(size)).map(step).length,
  sites: (size) => sitesOf(size).map((site) => site(1)).length,
};
