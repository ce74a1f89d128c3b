import { perPrinting } from '../activity/settings.js';

export const REDACTED = '[redacted]';

/** Secret wherever they stand in a name. */
const FRAGMENTS = [
  ...['password', 'passwd', 'passphrase', 'passcode', 'secret', 'token', 'authorization'],
  ...['cookie', 'apikey', 'privatekey', 'accesskey', 'signingkey', 'encryptionkey', 'credential'],
  ...['sessionid', 'creditcard', 'cardnumber', 'signature', 'bearer', 'connectionstring'],
  ...['codeverifier', 'clientassertion', 'samlresponse'],
];
/** Too short for that: `auth` must not mask `author`. */
const WORDS = ['pass', 'pw', 'pwd', 'auth', 'pin', 'otp', 'jwt', 'sig', 'sid', 'cvv', 'cvc', 'ssn'];
const PERSONAL_FRAGMENTS = ['phonenumber', 'mobilenumber', 'telephone'];
const PERSONAL_WORDS = ['phone', 'tel', 'msisdn', 'iban'];

/** Words that leave a name's meaning as it is: a `passwordHash` is a secret, a `passwordUrl` not. */
const SAME_THING =
  /^(?:key|base|hash|value|string|text|plain|raw|hex|b|code|number|confirm|confirmation|repeat|again|new|old|v)$/;
/** A name that ends in one of these says something about a secret, or whose it is. */
const ABOUT =
  /^(?:user|username|login|e?mail|account|owner|tenant|id|name|label|title|subject|description|message|type|kind|provider|method|mode|format|encoding|alg|algo|algorithm|strategy|policy|pattern|regex|scheme|scope|role|issuer|audience|realm|url|uri|endpoint|host|hostname|domain|server|service|port|region|project|database|table|bucket|arn|path|file|dir|store|backend|header|field|param|prefix|template|version|length|size|limit|rounds|ttl|timeout|lifetime|age|expiry|expires|expiration|in|at|enabled|required|status|env)s?$/;
const COUNT_OF_TOKENS = /tokens$|tokens?_?count/i;
const BETWEEN_WORDS = /[^\p{L}]+|(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/u;

/** Where one field says which field is meant, and another holds its value. */
const NAMING_FIELD =
  /^(?:name|key|field|path|param|property|attribute|column|header|label)(?:_?name)?$/i;
const HOLDING_FIELD = /^(?:\w{0,20}values?|val|input|received|actual|given|data|content|text)$/i;

/** Neither a request's `path` nor a product's `name`, such as "Day pass". */
const FIELD_NAME = /^[^\s/]{1,100}$/;
const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;

const MAX_CACHED_NAMES = 2000;
const MAX_NAME_LENGTH = 200;
/** The longest name of the user's that must be a whole word, like those of `WORDS`. */
const SHORT_NAME = 3;

/** `TOKEN_URL` mentions a secret, and `ACCESS_TOKEN` holds one. */
type Verdict = 'ordinary' | 'mentions' | 'holds';

interface NameFacts {
  readonly verdict: Verdict;
  /** A field of this name may be the first, or the second, of a pair such as `{ path, value }`. */
  readonly isNaming: boolean;
  readonly isHolding: boolean;
  readonly isIdentifier: boolean;
}

function squeeze(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** The words of a name in any style, in lower case. */
export function wordsOf(name: string): string[] {
  return name
    .split(BETWEEN_WORDS)
    .filter((word) => word !== '')
    .map((word) => word.toLowerCase());
}

const vocabulary = perPrinting(({ redact, reveal, personalData }) => {
  const own = redact.map(squeeze).filter((name) => name !== '');
  return {
    fragments: [
      ...FRAGMENTS,
      ...(personalData ? PERSONAL_FRAGMENTS : []),
      ...own.filter((name) => name.length > SHORT_NAME),
    ],
    words: new Set([...WORDS, ...(personalData ? PERSONAL_WORDS : []), ...own]),
    revealed: new Set(reveal.map(squeeze).filter((name) => !own.includes(name))),
    examined: new Map<string, NameFacts>(),
  };
});

/** Whether `reveal` lists this very name. */
export function isRevealed(name: string): boolean {
  const { revealed } = vocabulary();
  return revealed.size > 0 && revealed.has(squeeze(name));
}

function judge(name: string): Verdict {
  const { fragments, words } = vocabulary();
  if (isRevealed(name)) return 'ordinary';
  const squeezed = squeeze(name);
  if (words.has(squeezed)) return 'holds';
  const parts = wordsOf(name);
  if (!fragments.some((each) => squeezed.includes(each)) && !parts.some((each) => words.has(each)))
    return 'ordinary';
  do {
    const ending = parts.join('');
    const isSecretEnding = (each: string): boolean =>
      ending.endsWith(each) || ending.endsWith(`${each}s`);
    if (words.has(parts.at(-1)!) || fragments.some(isSecretEnding)) return 'holds';
  } while (SAME_THING.test(parts.pop() ?? ''));
  return 'mentions';
}

function examine(name: string): NameFacts {
  const isLong = name.length > MAX_NAME_LENGTH;
  return {
    verdict: judge(
      isLong ? `${name.slice(0, MAX_NAME_LENGTH)} ${name.slice(-MAX_NAME_LENGTH)}` : name,
    ),
    isNaming: NAMING_FIELD.test(name),
    isHolding: HOLDING_FIELD.test(name),
    isIdentifier: !isLong && IDENTIFIER.test(name),
  };
}

/** What a name says. The same few keys come again and again, so each is examined once. */
export function factsOf(name: string): NameFacts {
  if (name.length > MAX_NAME_LENGTH) return examine(name);
  const { examined } = vocabulary();
  let facts = examined.get(name);
  if (facts === undefined) {
    if (examined.size >= MAX_CACHED_NAMES) examined.clear();
    examined.set(name, (facts = examine(name)));
  }
  return facts;
}

/** Whether a key, parameter or hole of this name is masked. Case and separators are ignored. */
export function isSecretName(name: string): boolean {
  return factsOf(name).verdict !== 'ordinary';
}

/** Whether the name is that of the secret itself, and not of its type, owner or address. */
export function holdsSecret(name: string): boolean {
  return factsOf(name).verdict === 'holds';
}

/** Whether the name is that of a secret's owner, address or setting, such as `user` or `RESET_URL`. */
export function describesSecret(name: string): boolean {
  return ABOUT.test(wordsOf(name.slice(-MAX_NAME_LENGTH)).at(-1) ?? '');
}

/** `isSecretName` for a value at hand: a number of `promptTokens` is a count, not a credential. */
export function isSecret(name: string, value: unknown): boolean {
  return isSecretName(name) && !(typeof value === 'number' && COUNT_OF_TOKENS.test(name));
}

/**
 * Whether this field is the first of a pair such as `{ path: 'password', value }`. Beside the `op`
 * of a JSON Patch, the name is a pointer such as `/user/password`.
 */
export function namesSecretField(key: string, value: unknown, isPatch = false): boolean {
  if (typeof value !== 'string' || !factsOf(key).isNaming) return false;
  return isPatch
    ? value.slice(0, MAX_NAME_LENGTH).split('/').some(holdsSecret)
    : FIELD_NAME.test(value) && holdsSecret(value);
}

/** Whether a field of this name may be the second of such a pair. */
export function isHoldingField(key: string): boolean {
  return factsOf(key).isHolding;
}
