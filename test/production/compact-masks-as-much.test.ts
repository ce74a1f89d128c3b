import { awaited, getLogger, withActivity, wrap } from 'overtime-apm';
import { expect, test } from 'vitest';
import { capture } from '../support/capture.js';

const log = getLogger('app');
const step = wrap(function step() {});
const named = (name, fn, options) => wrap(fn, { name, ...options });
const logIn = named('logIn', (_password) => {});
const logInSlowly = named('logInSlowly', async (_password) => await awaited(null, 'pause'));
const logInQuietly = named('logInQuietly', (_password) => step(), { profile: 'Quiet' });
const save = named('save', (_user) => {});
const keep = named('keep', (_settings) => {});
const unlock = named('unlock', (_secrets) => {});
let next;
const load = named('load', () => ({ apiKey: next }));
const createToken = named('createToken', () => next);
const issue = named('issue', () => next, { notLogged: ['return'] });
const keys = named('keys', function* () {
  yield { apiKey: next };
});
const check = named('check', () => {
  throw Object.assign(new Error('refused'), { password: next });
});
const tell = named('tell', () => log.debug('Using {Password}', next));

/** The ways in which one call can be the only one to say that a text is secret. */
const WAYS = {
  argument: () => logIn(next),
  'argument of an async call': () => logInSlowly(next),
  'argument of a caller that has no records': () => logInQuietly(next),
  field: () => save({ password: next }),
  'field of an object that was given before, under another name': () => {
    const shared = {};
    keep(shared);
    shared.stripe = next;
    unlock(shared);
  },
  'field of a result': load,
  token: createToken,
  'result that is not logged': issue,
  yield: () => [...keys()],
  error: () => expect(check).toThrow('refused'),
  message: tell,
};
const secrets = Array.from({ length: 12 }, (_, n) => `Zq7xK${n}fT9wLm2Rb8Vc4Hn6`);

async function shown(options, way) {
  const { records } = await capture({ ...options, profiles: { Quiet: { level: 'trace' } } });
  const job = withActivity('job', async () => {
    for (next of secrets) await way();
    throw new Error(secrets.join(' '));
  });
  await expect(job).rejects.toThrow(secrets[0]);
  const text = JSON.stringify(records);
  return secrets.filter((secret) => text.includes(secret));
}

test.each([
  ['with the recorder', { level: 'info', recorder: true }],
  ['at level debug', {}],
])('%s, a secret that a loop knew is masked with compact as without', async (_, options) => {
  const leaks = [];
  for (const [name, way] of Object.entries(WAYS)) {
    for (const compact of [false, true]) {
      const { length } = await shown({ ...options, compact }, way);
      if (length > 0) leaks.push(`${name}: ${length}, compact: ${compact}`);
    }
  }
  expect(leaks).toEqual([]);
});
