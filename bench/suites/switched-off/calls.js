// The measured process: one kind of function, behind one kind of wrapper.
import { pathToFileURL } from 'node:url';
import { configure, wrap } from '../../../dist/esm/index.js';
import { serve } from '../../rig/serve.js';

const BATCHES = 12;
const CALLS = { sync: 1_000_000, async: 100_000 };
const order = { price: 12, tax: 2, grams: 300 };

const wrappers = {
  plain: (fn) => fn,
  'pass-through': (fn) =>
    function (...args) {
      return fn.apply(this, args);
    },
  wrapped: (fn) => wrap(fn),
  woven: (fn) => fn,
};

const loops = {
  sync(functions, calls) {
    let sum = 0;
    for (let i = 0; i < calls; i++) sum += functions[i & 3](order, i & 7);
    return sum;
  },
  async async(functions, calls) {
    let sum = 0;
    for (let i = 0; i < calls; i++) sum += await functions[i & 3](order, i & 7);
    return sum;
  },
};

serve({
  async measure(kind, wrapper) {
    const functions = Object.entries(await import(pathToFileURL('subjects.js')))
      .filter(([name]) => name.endsWith('Async') === (kind === 'async'))
      .map(([, fn]) => wrappers[wrapper](fn));
    let nanos = Infinity;
    let sum = 0;
    for (let batch = 0; batch < BATCHES; batch++) {
      const start = performance.now();
      sum += await loops[kind](functions, CALLS[kind]);
      nanos = Math.min(nanos, ((performance.now() - start) * 1e6) / CALLS[kind]);
    }

    // Switching on afterwards shows whether these functions were timed ones at all.
    let spans = 0;
    configure({ level: 'warn', exporters: [{ name: 'count', span: () => void spans++ }] });
    await loops[kind](functions, functions.length);
    return { nanos, sum, isTimed: spans === functions.length };
  },
});
