export const REDACTED = '[redacted]';

/** Secret wherever they stand in a name. */
const FRAGMENTS = [
  ...['password', 'passwd', 'passphrase', 'passcode', 'secret', 'token', 'authorization'],
  ...['cookie', 'apikey', 'privatekey', 'accesskey', 'signingkey', 'encryptionkey', 'credential'],
  ...['sessionid', 'creditcard', 'cardnumber', 'signature', 'bearer', 'connectionstring'],
];
/** Too short for that: `auth` must not mask `author`. */
const WORDS = ['pass', 'pwd', 'auth', 'pin', 'otp', 'jwt', 'sig', 'sid', 'cvv', 'cvc', 'ssn'];

const COUNT_OF_TOKENS = /tokens$|tokens?_?count/i;

const MAX_CACHED_NAMES = 2000;
const MAX_NAME_LENGTH = 200;
/** The longest name of the user's that must be a whole word, like those of `WORDS`. */
const SHORT_NAME = 3;

let fragments = FRAGMENTS;
let words = new Set(WORDS);
const caches: Map<string, unknown>[] = [];

/** A map for what follows from the secret names. It is emptied when they change. */
export function secretsCache<T>(): Map<string, T> {
  const cache = new Map<string, T>();
  caches.push(cache);
  return cache;
}

const verdicts = secretsCache<boolean>();

function squeeze(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** Adds the user's `redact` names to the built-in ones. */
export function useSecretNames(names: readonly string[]): void {
  const squeezed = names.map(squeeze).filter((name) => name !== '');
  fragments = [...FRAGMENTS, ...squeezed.filter((name) => name.length > SHORT_NAME)];
  words = new Set([...WORDS, ...squeezed]);
  for (const cache of caches) cache.clear();
}

function judge(name: string): boolean {
  const squeezed = squeeze(name);
  if (words.has(squeezed) || fragments.some((part) => squeezed.includes(part))) return true;
  return name
    .split(/[^\p{L}]+|(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/u)
    .some((word) => words.has(word.toLowerCase()));
}

/** Whether a key, parameter or hole of this name holds a secret. Case and separators are ignored. */
export function isSecretName(name: string): boolean {
  if (name.length > MAX_NAME_LENGTH) {
    return judge(`${name.slice(0, MAX_NAME_LENGTH)} ${name.slice(-MAX_NAME_LENGTH)}`);
  }
  let verdict = verdicts.get(name);
  if (verdict === undefined) {
    if (verdicts.size >= MAX_CACHED_NAMES) verdicts.clear();
    verdicts.set(name, (verdict = judge(name)));
  }
  return verdict;
}

/** The same, for a value at hand: a number of `promptTokens` is a count, not a credential. */
export function isSecret(name: string, value: unknown): boolean {
  return isSecretName(name) && !(typeof value === 'number' && COUNT_OF_TOKENS.test(name));
}
