import { now } from '../activity/clock.js';
import { perPrinting, settings } from '../activity/settings.js';
import { gatherNamed, urlDecoded, type Learn } from './gather.js';
import { describesSecret, isRevealed, isSecretName } from './names.js';
import { SecretSet } from './secret-set.js';
import { eachMatch } from './stretches.js';
import { URL_CREDENTIALS } from './urls.js';

const MAX_SECRETS = 256;
/** `dotenv` and its like fill the environment after we load, so at first it is read every time. */
const EAGER_READS = 100;
const REREAD_MS = 1000;

/** `STRIPE_KEY` is a secret and `SORT_KEY` is not; only their values tell them apart. */
const KEY_NAME = /(?<!PUBLIC|PUBLISHABLE)(?:_KEY|SALT|PEPPER)$/i;
/** Long, or a shorter run of letters and digits with both in it. */
const KEY_VALUE = /^(?:[^]{16}|(?=.*\d)(?=.*[a-z])[a-z\d]{10,}$)/i;
/** The shell's folder, and what npm copies from `package.json`. */
const NOT_SECRET = /^(?:PWD$|npm_package_)/;
/** What follows one of these words says which secret it is, as in `DB_PASSWORD_PROD`. */
const QUALIFIED = /^((?:.*_)?(?:PASS(?:WORD|WD|PHRASE)?|PWD?|SECRET|TOKEN|KEY|SALT|PEPPER))_(.+)$/i;
/** A path, an address, a number or a duration is a setting, whatever its name. */
const SETTING = /^\.{0,2}\/|:\/\/|^\d+ ?[a-z]{0,7}$/;
/** A field of a connection string, of options or of JSON. */
const FIELD =
  /(?<![\w.-])([\w.-]{1,100})(?: ?= ?|": ?)(?:"([^"]*)"|'([^']*)'|\{([^{}"]*)\}|([^\s;&"'{]+))/g;
const PLAIN_NAME = /^[a-z]{1,20}(?:[_-][a-z]{1,20})?$/;

type Variables = [name: string, value: string][];

function variables(): Variables {
  return Object.entries(process.env).filter(
    (each): each is Variables[0] => typeof each[1] === 'string',
  );
}

/** A careful application deletes a secret from its environment as soon as it has read it. */
const atStart = variables();

const state = perPrinting(() => ({
  secrets: new SecretSet(MAX_SECRETS, 'the environment'),
  reads: 0,
  readAt: 0,
}));

function gatherVariable(name: string, value: string, learn: Learn): void {
  const [, stem, qualifier] = QUALIFIED.exec(name) ?? [];
  const isQualified = stem !== undefined && !describesSecret(qualifier!) && !SETTING.test(value);
  for (const each of isQualified ? [name, stem] : [name]) {
    if (KEY_NAME.test(each) && KEY_VALUE.test(value)) learn(value);
    else gatherNamed(each, value, learn);
  }
  eachMatch(FIELD, value, ([, field, ...spellings]) =>
    gatherNamed(field!, spellings.find(Boolean) ?? '', learn),
  );
  eachMatch(URL_CREDENTIALS, value, ([, credentials]) => {
    const [user, ...rest] = credentials!.split(':');
    // A password that repeats the user's name, as in development, is the database's name too.
    if (rest.join(':') !== user) learn(urlDecoded(rest.join(':')));
  });
}

function read(all: Variables, secrets: SecretSet): void {
  // A password such as `orders`, which is also the service's or the database's name, hides nothing.
  const isInPlainSight = (text: string): boolean =>
    PLAIN_NAME.test(text) &&
    (text === settings.service ||
      all.some(([name, value]) => value === text && !isSecretName(name) && !KEY_NAME.test(name)));
  const learn: Learn = (secret) => void (isInPlainSight(secret) || secrets.add(secret));
  for (const [name, value] of all) {
    if (!NOT_SECRET.test(name) && !isRevealed(name)) gatherVariable(name, value, learn);
  }
}

/** The secrets that the environment has or had. */
export function environmentSecrets(): SecretSet {
  const current = state();
  const at = now();
  if (current.reads < EAGER_READS || at - current.readAt > REREAD_MS) {
    current.readAt = at;
    read(current.reads++ === 0 ? [...atStart, ...variables()] : variables(), current.secrets);
  }
  return current.secrets;
}
