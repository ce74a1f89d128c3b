import { now } from '../activity/clock.js';
import { perPrinting } from '../activity/settings.js';
import { gatherNamed, urlDecoded } from './gather.js';
import { isRevealed } from './names.js';
import { SecretSet } from './secret-set.js';
import { eachMatch } from './stretches.js';
import { URL_CREDENTIALS } from './urls.js';

const MAX_SECRETS = 256;
/** `dotenv` and its like fill the environment after we load, so at first it is read every time. */
const EAGER_READS = 100;
const REREAD_MS = 1000;

/** `STRIPE_KEY` is a secret and `SORT_KEY` is not; only their length tells them apart. */
const KEY_NAME = /(?<!PUBLIC|PUBLISHABLE)(?:_KEY|SALT|PEPPER)$/i;
const MIN_KEY_LENGTH = 16;
/** The shell's folder, and what npm copies from `package.json`. */
const NOT_SECRET = /^(?:PWD$|npm_package_)/;

const state = perPrinting(() => ({
  secrets: new SecretSet(MAX_SECRETS, 'the environment'),
  reads: 0,
  readAt: 0,
}));

function read(secrets: SecretSet): void {
  const learn = (secret: string): void => secrets.add(secret);
  for (const [name, value] of Object.entries(process.env)) {
    if (typeof value !== 'string' || NOT_SECRET.test(name) || isRevealed(name)) continue;
    if (KEY_NAME.test(name) && value.length >= MIN_KEY_LENGTH) learn(value);
    else gatherNamed(name, value, learn);
    eachMatch(URL_CREDENTIALS, value, ([, credentials]) => {
      const [user, ...rest] = credentials!.split(':');
      // A password that repeats the user's name, as in development, is the database's name too.
      if (rest.join(':') !== user) learn(urlDecoded(rest.join(':')));
    });
  }
}

/** The secrets that the environment has or had. */
export function environmentSecrets(): SecretSet {
  const current = state();
  const at = now();
  if (current.reads < EAGER_READS || at - current.readAt > REREAD_MS) {
    current.reads++;
    current.readAt = at;
    read(current.secrets);
  }
  return current.secrets;
}
