import { beforeEach, expect, test } from 'vitest';
import { configWith, REGISTER, wovenProject } from './woven-project.js';

const SERVICE = `import { wrap } from 'overtime-apm';

export const state = { slowMs: 0 };
// overtime-ignore
const spin = (ms) => { for (const until = performance.now() + ms; performance.now() < until; ); };

export function tidy(name) {
  if (name === 'slow') spin(state.slowMs);
  name = name.trim();
  if (name === 'bad') throw new RangeError('no such name');
  return name;
}
export function tidyAll(names) { return names.map((name) => tidy(name)); }
export async function list(names) { return tidyAll(names); }
export async function greet(name) { await null; return tidy(name); }
export async function loop(names) { await null; for (const name of names) tidy(name); }
export async function pages(names) { for (const name of names) { await null; tidy(name); } }

export function rare() { spin(state.slowMs / 5); }
export function clean(name) { if (name === 'slow') rare(), spin(state.slowMs); }
export async function cleanAll(names) { for (const name of names) clean(name); }
export async function cleanLater(names) { await Promise.resolve().then(() => names.forEach(clean)); }

const MISSING = new Error('missing');
export function find() { if (arguments[0] === 'bad') throw MISSING; }
export function findAll(names) { for (const name of names) try { find(name); } catch {} }

export function set(name, value) {}
export function setAll(round) {
  for (let i = 0; i < 200; i++) set(round < 5 ? 'password' : 'colour', 'value-' + round);
}
export function pay(iban) {}
export function payAll(to) { for (let i = 0; i < 200; i++) pay(to); }

export function once(name) { return name; }
export function named(name) { return name; }
export function sign(text, password) { return text + password.length; }
export function holder(user) { return user.id; }
export function configured(settings) { return settings.port; }
export function later(value) { return Promise.resolve(value); }
export const marked = wrap(function marked(name) { return name; });
export function mix(settings, round) {
  once('a');
  for (let i = 0; i < 20; i++) {
    named('b'), sign('c', 'hunter22'), marked('d'), later(i), configured(settings);
    holder({ id: i, password: 'password-' + round });
  }
}
export async function mixed(settings, round) { mix(settings, round); }

${Array.from({ length: 20 }, (_, i) => `export function step${i}(text) { if (text === 'slow${i}') spin(state.slowMs); }`).join('\n')}
export function steps(text) { ${Array.from({ length: 20 }, (_, i) => `step${i}(text);`).join(' ')} }
export async function crowd(text) { steps(text); }

export function warming(ms) { spin(ms); }
export function warmAll(times) { steps('x'); for (let i = 0; i < 20; i++) warming(times[i] ?? 0); }
export async function warm(times) { warmAll(times); }

export function deep(levels, fails) {
  if (levels === 0 && fails) throw new TypeError('bottom');
  return levels === 0 ? 0 : deep(levels - 1, fails) + 1;
}
export async function dive(levels, fails) {
  try { return deep(levels, fails); } catch (error) { return error.name; }
}
`;

const MAIN = `import { configure, flush, getLogger, withActivity } from 'overtime-apm';
import * as service from './src/service.js';

let records = [];
const seen = {};
const exporters = [{ name: 'kept', stats: true, log: (record) => void records.push(record) }];
configure({ exporters });
let requests = 0;
const request = (work) => withActivity('job', work, { requestId: 'r' + requests++ }).catch(() => {});
async function repeat(times, work) {
  for (let round = 0; round < times; round++) await request(() => work(round)), (records = []);
}
async function look(name, work) {
  await new Promise(setImmediate);
  await flush();
  records = [];
  await request(work);
  await flush();
  seen[name] = records;
}
const names = (count, at, name) => Array.from({ length: count }, (_, i) => (i === at ? name : ' n' + i));
await new Promise((resolve) => setTimeout(resolve, 50));
const settings = { port: 80, password: 'from-a-file-1' };

await repeat(500, () => service.list(names(200)));
await look('list', () => service.list(names(5000)));
await look('greet', () => service.greet('Ada'));
await look('loop', () => service.loop(names(5000)));
await look('failed', () => service.list(names(5000, 4000, ' bad ')));
await repeat(60, (round) => service.mixed(settings, round));
await look('mixed', async () => {
  await service.mixed(settings, -1);
  getLogger('app').info('Opening {Address}', 'db://' + settings.password);
});
await repeat(30, () => service.warm(Array(20).fill(0.11)));
await repeat(300, () => service.warm([]));
await look('warmed', async () => {
  for (let round = 0; round < 3; round++) await service.warm([0, 0, 2]);
});
await repeat(600, () => service.crowd('x'));
await look('crowd', () => service.crowd('x'));
await repeat(300, () => service.dive(8));
await look('recursion', () => service.dive(100, true));
await look('overflow', () => service.dive(Infinity));
await repeat(5, async () => service.findAll(names(200)));
await look('sameError', async () => service.findAll([...names(50), 'bad', 'bad', 'bad']));
await repeat(10, async (round) => service.setAll(round));
await look('sometimesSecret', async () => service.setAll(10));
await repeat(5, async () => service.payAll('account-1234'));
// By now it has been searched for secrets, and will not be again for some seconds.
await new Promise((resolve) => setTimeout(resolve, 110));
await repeat(30, async () => service.payAll('account-1234'));

service.state.slowMs = 450;
await repeat(5, () => service.cleanAll(names(200)));
await look('withHelper', () => service.cleanAll(['slow']));
await repeat(5, () => service.cleanLater(names(200)));
await look('inCallback', () => service.cleanLater(['slow']));
await look('crowdSlow', () => service.crowd('slow7'));
await look('firstSlow', () => service.list(names(5000, 2500, 'slow')));
await look('secondSlow', () => service.list(names(5000, 2500, 'slow')));
await look('greetSlow', () => service.greet('slow'));
await look('pagesSlow', () => service.pages(names(100, 90, 'slow')));
await flush();
configure({ exporters, redact: ['iban'] });
await look('redacted', async () => {
  service.payAll('account-5678');
  getLogger('app').info('Paid to {Account}', 'account-5678');
});
configure({ compact: false, exporters: [{ name: 'kept', log: (record) => void records.push(record) }] });
await look('switchedBack', () => service.list(names(300)));
console.log(JSON.stringify({ seen }));
`;

const APPLY = [{ files: 'src/**' }, { files: 'src/**', members: 'named' }];
const profiles = { Default: { executionTimeThreshold: 400 } };

let seen;
let stderr;

// One process serves all the tests, as functions need many calls to prove quick.
beforeEach(async () => {
  if (seen !== undefined) return;
  const app = wovenProject(APPLY, {
    'postsharp.config.json': configWith(APPLY, { compact: true, profiles }),
    'src/service.js': SERVICE,
    'main.js': MAIN,
  });
  const result = await app.run([...REGISTER, 'main.js']);
  expect(result.code, result.stderr).toBe(0);
  ({ stderr } = result);
  ({ seen } = JSON.parse(result.stdout.trim().split('\n').at(-1)));
}, 120_000);

const about = (run, source, kind) =>
  seen[run].filter((record) => record.source === source && record.kind === kind);
/** The clock may end an interval in the middle of a request. */
function statsOf(run, source) {
  const all = about(run, source, 'stats').map(({ stats }) => stats);
  const sum = (field) => all.reduce((total, stats) => total + stats[field], 0);
  const estimated = all.some((stats) => stats.estimated) || undefined;
  return { count: sum('count'), errors: sum('errors'), estimated };
}
/** A call that the machine holds up for a millisecond is recorded, which is rare. */
const HELD_UP = 3;

test('a quick function that is called many times is counted, and not recorded', () => {
  expect(about('list', 'tidy', 'start').length).toBeLessThan(HELD_UP);
  expect(about('list', 'list', 'start')).toHaveLength(1);
  expect(statsOf('list', 'tidy')).toMatchObject({ count: 5000, errors: 0, estimated: true });
  expect(about('list', 'tidy', 'stats')[0].message).toContain('estimated');
  expect(statsOf('list', 'list').estimated).toBeUndefined();
});

test('in a make-up, only a function that may rest is estimated', () => {
  const parts = about('greet', 'job', 'stats').flatMap(({ stats }) => stats.makeUp);
  expect(parts.map(({ name, count, estimated }) => [name, count, estimated])).toEqual([
    ['greet', 1, undefined],
    ['tidy', 1, true],
  ]);
});

test('it rests in the loop of an async function too', () => {
  expect(about('loop', 'tidy', 'start').length).toBeLessThan(5 + HELD_UP);
  expect(statsOf('loop', 'tidy')).toMatchObject({ count: 5000, estimated: true });
});

test('where an async function calls it once, it is recorded, and named the first time it is slow', () => {
  expect(about('greet', 'tidy', 'success')).toMatchObject([{ returnValue: 'Ada', depth: 2 }]);
  expect(about('greetSlow', 'tidy', 'overtime')).toMatchObject([{ args: { name: 'slow' } }]);
  expect(about('pagesSlow', 'tidy', 'overtime')).toMatchObject([{ args: { name: 'slow' } }]);
});

test('a resting call that throws is named with the input that it was given', () => {
  expect(about('failed', 'tidy', 'failure')).toMatchObject([
    { args: { name: ' bad ' }, error: { type: 'RangeError' } },
  ]);
  expect(statsOf('failed', 'tidy')).toMatchObject({ count: 4001, errors: 1 });
});

test('an error object that is thrown again and again is a failure each time', () => {
  expect(statsOf('sameError', 'find')).toEqual({ count: 53, errors: 3, estimated: true });
  expect(about('sameError', 'find', 'failure')[0].args).toEqual({ arg0: 'bad' });
});

test.each(['withHelper', 'inCallback'])('a slow call that makes another is named: %s', (run) => {
  const [slow] = about(run, 'clean', 'overtime');
  expect(slow.args).toMatchObject({ name: 'slow' });
  expect(slow.breakdown.parts).toMatchObject([{ name: 'rare' }]);
  expect(slow.breakdown.selfMs).toBeLessThanOrEqual(slow.durationMs - 89);
});

test('a function that was given a secret does not rest when its later calls have none', () => {
  expect(statsOf('sometimesSecret', 'set')).toEqual({ count: 200, errors: 0 });
});

test('a name that becomes secret is so at once for a function that was resting', () => {
  expect(about('redacted', 'app', 'message')[0].message).toBe('Paid to [redacted]');
  expect(statsOf('redacted', 'pay').count).toBe(200);
});

test('an overtime caller does not take the blame alone, and wakes its small calls', () => {
  const [caller] = about('firstSlow', 'tidyAll', 'overtime');
  expect(caller.message).toMatch(/self [\d.]+ ms with its small calls/);
  expect(caller.breakdown.smallCalls).toBeInstanceOf(Array);

  const [slow] = about('secondSlow', 'tidy', 'overtime');
  expect(slow.args).toEqual({ name: 'slow' });
  expect(slow.durationMs).toBeGreaterThanOrEqual(450);
  const [above] = about('secondSlow', 'tidyAll', 'overtime');
  expect(slow.parentSpanId).toBe(above.spanId);
  expect(above.breakdown.parts[0].name).toBe('tidy');
  expect(statsOf('secondSlow', 'tidy').count).toBe(5000);
});

test('what is marked, named by a rule, given a secret or returns a promise never rests', () => {
  for (const source of ['marked', 'named', 'sign', 'holder', 'later']) {
    expect([source, statsOf('mixed', source)]).toMatchObject([source, { count: 20 }]);
    expect([source, statsOf('mixed', source).estimated]).toEqual([source, undefined]);
    expect([source, about('mixed', source, 'start').length]).not.toEqual([source, 0]);
  }
});

test('a function that is given the settings rests, and their secrets stay masked', () => {
  expect(statsOf('mixed', 'configured')).toMatchObject({ count: 20, estimated: true });
  expect(about('mixed', 'app', 'message')[0].message).toBe('Opening db://[redacted]');
});

test('a crowd of calls that are made once each is timed, and only a slow one is recorded', () => {
  const steps = (run) => seen[run].filter((r) => /^step\d/.test(r.source) && r.outcome);
  expect(steps('crowd').length).toBeLessThan(HELD_UP);
  expect(statsOf('crowd', 'step7').count).toBe(1);
  expect(about('crowdSlow', 'step7', 'overtime')).toMatchObject([{ args: { text: 'slow7' } }]);
});

test('one of a crowd that was slow only at first comes to rest', () => {
  // Were it still timed, each of its three slow calls would be recorded.
  expect(about('warmed', 'warming', 'success').length).toBeLessThan(3);
  expect(statsOf('warmed', 'warming').count).toBe(60);
});

test('an error that comes up through a resting recursion is not recorded at every level', () => {
  const failures = about('recursion', 'deep', 'failure');
  expect(failures[0].args).toEqual({ levels: 0, fails: true });
  expect(failures.length).toBeLessThan(HELD_UP);
  expect(about('overflow', 'dive', 'success')).toMatchObject([{ returnValue: 'RangeError' }]);
  expect(about('overflow', 'deep', 'failure').length).toBeLessThan(HELD_UP);
});

test('without compact every call is recorded again at once', () => {
  expect(about('switchedBack', 'tidy', 'success')).toHaveLength(300);
  expect(stderr.replace(/.*nested over 128 deep.*\n/, '')).toBe('');
});

test('a set-up without compact that pays heavily is told so once', async () => {
  const app = wovenProject(APPLY, {
    'postsharp.config.json': configWith(APPLY, { level: 'warn', recorder: true }),
    'src/service.js': SERVICE,
    'main.js': `import { list } from './src/service.js';
      for (let i = 0; i < 30; i++) await list(Array(Number(process.argv[2])).fill('n'));`,
  });
  const [light, heavy] = await Promise.all(
    ['50', '800'].map((calls) => app.run([...REGISTER, 'main.js', calls])),
  );
  expect(light.stderr).toBe('');
  expect(heavy.stderr).toMatch(/^overtime-apm: Requests make over 500 .* Set "compact": true.*\n$/);
});
