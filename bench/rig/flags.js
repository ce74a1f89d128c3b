import { parseArgs } from 'node:util';

/** Reads flags that take a value, and `switches` that take none. `--help` prints `usage`. */
export function readFlags(usage, names, switches = []) {
  const options = Object.fromEntries([
    ...names.map((name) => [name, { type: 'string' }]),
    ...['help', ...switches].map((name) => [name, { type: 'boolean' }]),
  ]);
  const { values } = parseArgs({ options });
  if (values.help) {
    console.log(usage);
    process.exit(0);
  }
  return {
    has: (name) => values[name] !== undefined,
    list: (name) => values[name]?.split(','),
    choice(name, allowed, fallback = allowed) {
      const chosen = values[name]?.split(',') ?? fallback;
      const unknown = chosen.find((each) => !allowed.includes(each));
      if (unknown === undefined) return chosen;
      throw new Error(`--${name} ${unknown}: give any of ${allowed.join(', ')}.`);
    },
    count(name, fallback, least = 1) {
      if (values[name] === undefined) return fallback;
      if (/^\d+$/.test(values[name]) && values[name] >= least) return Number(values[name]);
      throw new Error(`--${name} ${values[name]}: give a whole number from ${least}.`);
    },
  };
}
