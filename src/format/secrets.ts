import { cut } from './escape.js';

export const REDACTED = '[redacted]';

/** Secret wherever they stand in a name. */
const FRAGMENTS = [
  ...['password', 'passwd', 'passphrase', 'passcode', 'secret', 'token', 'authorization'],
  ...['cookie', 'apikey', 'privatekey', 'accesskey', 'signingkey', 'encryptionkey', 'credential'],
  ...['sessionid', 'creditcard', 'cardnumber', 'signature', 'bearer', 'connectionstring'],
];
/** Too short for that: `auth` must not mask `author`. */
const WORDS = ['pass', 'pwd', 'auth', 'pin', 'otp', 'jwt', 'sig', 'sid', 'cvv', 'cvc', 'ssn'];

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

const MAY_HOLD_SECRET = /[=:]|Bearer |Basic |eyJ/;
const URL_CREDENTIALS = /:\/\/[^\s/?#]{1,512}@/g;
const AUTH_SCHEME = /\b(Bearer|Basic) (?=[a-z]*[^a-z\s])[\w.~+/=-]{6,}/g;
const JSON_WEB_TOKEN = /\beyJ[\w-]{5,}\.[\w-]{5,}(?:\.[\w-]*)?/g;
const SECRET_HEADER = /\b((?:authorization|cookie): ?)[^\r\n]+/gi;
/** `name=`, `name: ` or `"name":`, as in a query, a connection string or JSON. */
const NAME_BEFORE_VALUE = /(?<![\w%.[\]-])([\w%.[\]-]{1,100})(?: ?= ?|\\?["'] ?: ?|: )/g;
const VALUE =
  /\[redacted\]|\\".*?(?:\\"|$)|"(?:[^"\\]|\\.)*"?|'[^']*'?|\[[^\]]*\]?|\{[^}]*\}?|[^\s&;"']+/y;

function percentDecoded(name: string): string {
  return name.replace(/%([0-7][\da-f])/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
}

function maskNamedValues(text: string): string {
  let masked = '';
  let copied = 0;
  NAME_BEFORE_VALUE.lastIndex = 0;
  for (let match; (match = NAME_BEFORE_VALUE.exec(text)) !== null;) {
    const name = match[1]!;
    // `TokenExpiredError: jwt expired` is an error's heading, not a secret with its name.
    if (name.endsWith('Error') || !isSecretName(percentDecoded(name))) continue;
    VALUE.lastIndex = NAME_BEFORE_VALUE.lastIndex;
    if (!VALUE.test(text)) continue;
    masked += text.slice(copied, NAME_BEFORE_VALUE.lastIndex) + REDACTED;
    copied = NAME_BEFORE_VALUE.lastIndex = VALUE.lastIndex;
  }
  return masked + text.slice(copied);
}

function maskSecretsIn(text: string): string {
  if (!MAY_HOLD_SECRET.test(text)) return text;
  return maskNamedValues(
    text
      .replace(URL_CREDENTIALS, `://${REDACTED}@`)
      .replace(SECRET_HEADER, `$1${REDACTED}`)
      .replace(AUTH_SCHEME, `$1 ${REDACTED}`)
      .replace(JSON_WEB_TOKEN, REDACTED),
  );
}

/** How far past the cut we look, so that a secret which straddles it is still recognised. */
const LOOK_AHEAD = 520;

/**
 * Free text, cut to `length`, with the secrets that it shows by their form masked: credentials in
 * a URL, `password=…`, `"token": …`, bearer tokens.
 */
export function safeText(text: string, length: number): string {
  if (text.length <= length) return maskSecretsIn(text);
  const masked = maskSecretsIn(text.slice(0, length + LOOK_AHEAD));
  return cut(masked, length, text.length);
}
