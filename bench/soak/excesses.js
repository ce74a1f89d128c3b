import { once } from 'node:events';
import { createServer, get } from 'node:http';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const chain = (count, link) => times(count, () => 0).reduce(link, undefined);
const text = (length) => Buffer.alloc(length, 'name=value ').toString('latin1');

/** One value, however large, may take this long. Many calls get a second on top. */
const VALUE_MS = 100;
const MANY_MS = 1100;

const argument = (make, mark) => ({
  make,
  act: ({ wrap }, value) => wrap((_value) => 0, { name: 'take' })(value),
  mark,
  budgetMs: VALUE_MS,
});

const thrown = (make, mark) => ({
  make,
  act: ({ getLogger }, error) => getLogger('orders').error('It failed: {Error}', error),
  mark,
  budgetMs: VALUE_MS,
});

function failAfterCalls({ wrap, withActivity }, count) {
  const step = wrap((value) => value, { name: 'step' });
  return withActivity('job', async () => {
    times(count, step);
    throw new Error('It failed.');
  }).catch(() => {});
}

/**
 * Ways far past each stated limit. `act(api, input)` is timed, with what `make(api)` made and under
 * `settings`. Its records, spans or notices must then show `mark`.
 */
export const excesses = {
  string: argument(() => text(50_000_000), /… \(50000000 characters\)/),
  array: argument(() => times(5_000_000, Number), /… 4999980 more/),
  map: argument(() => new Map(times(500_000, (i) => [i, i])), /… 499980 more/),
  object: argument(() => Object.fromEntries(times(100_000, (i) => [`k${i}`, i])), /… 99980 more/),
  buffer: argument(() => Buffer.alloc(100_000_000), /\[Buffer of 100000000 bytes\]/),
  nesting: argument(() => chain(100_000, (inner) => ({ inner })), /\[Object\]/),
  'error-message': thrown(() => new Error(text(10_000_000)), /… \(10000000 characters\)/),
  'error-causes': thrown(
    () => chain(10_000, (cause) => new Error('It failed.', { cause })),
    /… and further causes/,
  ),
  arguments: {
    make: () => times(10_000, Number),
    act: ({ wrap }, values) => wrap(() => 0, { name: 'take' })(...values),
    mark: /… 9984 more/,
    budgetMs: VALUE_MS,
  },
  template: {
    make: () => text(10_000_000),
    act: ({ getLogger }, template) => getLogger('orders').info(template),
    mark: /… \(10000000 characters\)/,
    budgetMs: VALUE_MS,
  },
  url: {
    async make({ middleware }) {
      const server = createServer((request, response) =>
        middleware(request, response, () => response.end()),
      );
      await once(server.listen(0, '127.0.0.1'), 'listening');
      return { host: '127.0.0.1', port: server.address().port, path: '/a'.repeat(7500) };
    },
    act: (_api, target) =>
      once(
        get(target, (response) => response.resume()),
        'close',
      ),
    mark: /… \(15000 characters\)/,
    budgetMs: VALUE_MS,
  },
  properties: {
    act: ({ withActivity, currentActivity }) =>
      withActivity('job', () => times(10_000, (i) => currentActivity().setProperty(`p${i}`, i))),
    mark: /keeps 128 properties/,
    budgetMs: MANY_MS,
  },
  awaits: {
    settings: { level: 'warn', profiles: { Default: { includeAwaitedTask: true } } },
    act: ({ withActivity, awaited }) =>
      withActivity('job', () => Promise.all(times(10_000, () => awaited(Promise.resolve(), 'db')))),
    mark: /"droppedEvents":19936/,
    budgetMs: MANY_MS,
  },
  'recorder-records': {
    settings: { level: 'warn', recorder: true },
    act: (api) => failAfterCalls(api, 20_000),
    mark: /The recorder was full: \d+ records/,
    budgetMs: MANY_MS,
  },
  'recorder-total': {
    settings: { level: 'warn', recorder: { maxPerRequest: 1_000_000, maxTotal: 1000 } },
    act: (api) => failAfterCalls(api, 20_000),
    mark: /The recorder was full: \d+ records/,
    budgetMs: MANY_MS,
  },
  'held-spans': {
    settings: { level: 'warn', sampling: { ratio: 0 } },
    act: (api) => failAfterCalls(api, 100_000),
    mark: /"overtime.dropped_spans":90000/,
    budgetMs: MANY_MS,
  },
  series: {
    settings: { level: 'warn' },
    act: ({ withActivity }) => times(10_000, (i) => withActivity(`job ${i}`, () => 0)),
    mark: /counted under "\(other\)"/,
    budgetMs: MANY_MS,
  },
  'overtime-warnings': {
    settings: { level: 'warn', profiles: { Default: { executionTimeThreshold: 1 } } },
    act({ wrap }) {
      const gate = new Promise((resolve) => setTimeout(resolve, 200));
      return Promise.all(
        times(
          10_000,
          wrap(async () => await gate, { name: 'wait' }),
        ),
      );
    },
    mark: /Overtime: \d+ shown, and [\d,]+ more/,
    budgetMs: MANY_MS,
  },
  'open-activities': {
    settings: { level: 'warn' },
    act({ wrap }) {
      times(
        120_000,
        wrap(() => new Promise(() => {}), { name: 'hang' }),
      );
    },
    mark: /Over 100000 activities are open/,
    budgetMs: MANY_MS,
  },
};
