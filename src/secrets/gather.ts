import { types } from 'node:util';
import { settings } from '../activity/settings.js';
import { ownData } from '../format/reflection.js';
import { shapeOf } from '../format/shapes.js';
import { looksGenerated, looksLikeId, looksRandom } from './forms.js';
import {
  describesSecret,
  holdsSecret,
  isHoldingField,
  isSecretName,
  namesSecretField,
} from './names.js';
import { MIN_SECRET_LENGTH } from './secret-set.js';

/** Takes a string that is known to be secret, and the name that says so. */
export type Learn = (secret: string, name?: string) => void;

const MAX_DEPTH = 6;
const MAX_OBJECTS = 64;
const MAX_FIELDS = 100;
/** How far values are printed by default. */
const LISTED_DEPTH = 4;
const LISTED_FIELDS = 20;
const MANY_KEYS = 1000;
const MAX_COOKIES = 50;
const MAX_READ = 8192;

const AUTH_SCHEME = /^(bearer|basic|token|apikey|bot|jwt) +(\S+)$/i;
const SESSION_COOKIE = /(?:sess(?:ion)?|sid|[cx]srf)$/i;
const ABOUT_SESSION = /sess|[cx]srf|remember|login/i;
/** All that such an object holds is secret. An `auth` or a `token` also has roles and claims. */
const STORE_OF_SECRETS = /secret|credential|passw|key/i;
/** No credential of these kinds is a plain word, but a parser's `token` is. */
const MADE_BY_MACHINE = /(?:tokens?|authorization|signature)$/i;
/** What parsers call their lists. Any other, such as `refreshTokens`, may hold credentials. */
const PARSER_TOKENS = /^_?(?:(?:out|block|inline|child)_?)?tokens$/i;
const LONG_CODE = /^(?![A-Z_]+$)[\w./+=~!*$-]{11,4096}$/;
const PLAIN_WORD = /^[A-Za-z][a-z]{0,11}$/;
/** The way from a framework's request or context, whose other fields are plumbing, to its input. */
const WAY_TO_INPUT = ['request', 'body'];
/** What is looked for in an object whose keys are not listed. */
const USUAL_KEYS = [
  ...['password', 'secret', 'secrets', 'clientSecret', 'credentials', 'apiKey', 'privateKey'],
  ...['token', 'accessToken', 'refreshToken', 'auth', 'authorization', 'headers', 'body'],
];

const firstKeysOfLarge = new WeakMap<object, string[]>();

export function urlDecoded(text: string): string {
  if (!text.includes('%')) return text;
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Cookies also hold themes, carts and the last user's name, so each is judged by itself. */
function gatherCookie(name: string, value: string, learn: Learn): void {
  const isSecret =
    name === '' ||
    SESSION_COOKIE.test(name) ||
    holdsSecret(name) ||
    (ABOUT_SESSION.test(name)
      ? looksGenerated(value)
      : !/id$/i.test(name) && looksRandom(value) && !looksLikeId(value));
  if (!isSecret) return;
  learn(value);
  // Express signs a cookie as `s:value.signature`, and the application sees the value.
  if (value.startsWith('s:')) learn(value.slice(2, value.lastIndexOf('.')));
}

function gatherCookies(header: string, learn: Learn): void {
  for (const cookie of header.slice(0, MAX_READ).split(';', MAX_COOKIES)) {
    const at = cookie.indexOf('=');
    const name = cookie.slice(0, Math.max(at, 0)).trim();
    const written = urlDecoded(cookie.slice(at + 1).trim());
    if (written.length < MIN_SECRET_LENGTH) continue;
    gatherCookie(name, written.startsWith('"') ? written.slice(1, -1) : written, learn);
  }
}

function gatherText(name: string, text: string, learn: Learn): void {
  if (/cookies?$/i.test(name)) return gatherCookies(text, learn);
  const [, scheme, credential = text] = (text.length <= MAX_READ && AUTH_SCHEME.exec(text)) || [];
  learn(credential, name);
  if (scheme?.toLowerCase() !== 'basic') return;
  const pair = Buffer.from(credential, 'base64').toString();
  // With no password, the user's name is an API key.
  learn(pair.slice(pair.indexOf(':') + 1) || pair.slice(0, -1));
}

/** Learns a string if its name says that it is a secret, and not just something about one. */
export function gatherNamed(name: string, text: string, learn: Learn): void {
  if (!isSecretName(name) || (PLAIN_WORD.test(text) && MADE_BY_MACHINE.test(name))) return;
  const isItself =
    holdsSecret(name) || (!/id$/i.test(name) && !/^\/|:\/\//.test(text) && looksRandom(text));
  if (isItself) gatherText(name, text, learn);
}

/** The secret name that applies inside the object called `key`, or an empty string. */
export function secretAround(around: string, key: string): string {
  if (holdsSecret(key)) return key;
  return around === '' || describesSecret(key) ? '' : around;
}

/** A parser's `tokens` hold the pieces of a document, which would all be masked in it. */
function isParsedText({ around, mayBeParsed }: Reached, key: string, text: string): boolean {
  if (!mayBeParsed || around === '' || (key !== 'content' && key !== 'text')) return false;
  return /\s/.test(text) && !AUTH_SCHEME.test(text) && !looksGenerated(text);
}

function mayBeParsers(name: string): boolean {
  return !holdsSecret(name) || PARSER_TOKENS.test(name);
}

/** Learns a field by its own name, or by the secret name of an object `around` it. */
export function gatherField(around: string, key: string, text: string, learn: Learn): void {
  gatherNamed(key, text, learn);
  if (around === '') return;
  if (/cookies?$/i.test(around)) return gatherCookie(key, text, learn);
  if (describesSecret(key)) return;
  const isItself =
    STORE_OF_SECRETS.test(around) ||
    key === 'key' ||
    isHoldingField(key) ||
    (looksRandom(text) && !looksLikeId(text));
  if (isItself) gatherNamed(around, text, learn);
}

type Field = [name: string, value: unknown];

/** An object that waits to be searched. */
interface Reached {
  readonly name: string;
  readonly value: object;
  readonly around: string;
  readonly depth: number;
  /** Listing takes time for every key, so it is not done for a cache that no record would show. */
  readonly isListed: boolean;
  /** It is in no request's body, and beneath no secret name but that of a parser's list. */
  readonly mayBeParsed: boolean;
}

function firstKeysOf(value: object): string[] {
  const remembered = firstKeysOfLarge.get(value);
  if (remembered !== undefined) return remembered;
  const keys = Object.keys(value);
  if (keys.length <= MAX_FIELDS) return keys;
  const first = keys.slice(0, MAX_FIELDS);
  if (keys.length > MANY_KEYS) firstKeysOfLarge.set(value, first);
  return first;
}

/** The items of a list go by the list's name. */
function fieldsOf({ name, value, around, isListed }: Reached): Field[] {
  if (Array.isArray(value)) {
    const length = Math.min(value.length, MAX_FIELDS);
    return Array.from({ length }, (_, index) => [name, ownData(value, index)]);
  }
  const { form, row } = shapeOf(value);
  if (form === 'map') {
    const fields: Field[] = [];
    for (const [key, item] of Map.prototype.entries.call(value)) {
      if (fields.push([typeof key === 'string' ? key : '', item]) === MAX_FIELDS) break;
    }
    return fields;
  }
  let keys: string[] = [];
  if (form === 'error') keys = ['cause', 'errors', ...firstKeysOf(value)];
  else if (form === 'tag') keys = WAY_TO_INPUT;
  else if (form === 'fields' && (isListed || around !== '')) keys = firstKeysOf(value);
  else if (form === 'fields') keys = USUAL_KEYS.filter((key) => Object.hasOwn(value, key));
  const fields = keys.map((key): Field => [key, ownData(value, key)]);
  // Some rows keep their columns where no listed field leads.
  if (!row?.kind.isOutOfReach || !settings.compact) return fields;
  return [[name, row.kind.view(value)], ...fields.filter(([key]) => key !== row.kind.copies)];
}

/** Whether one of the fields names a secret, as in `{ path: 'password', value }`. */
function isPair(fields: Field[]): boolean {
  const isPatch = fields.some(([key]) => key === 'op');
  return fields.some(([key, item]) => namesSecretField(key, item, isPatch));
}

function search(
  name: string,
  value: object,
  maxDepth: number,
  maxItems: number,
  mayBeParsed: boolean,
  learn: Learn,
): void {
  const queue: Reached[] = [
    { name, value, around: secretAround('', name), depth: 1, isListed: true, mayBeParsed },
  ];
  for (const next of queue) {
    let fields: Field[];
    try {
      fields = types.isProxy(next.value) ? [] : fieldsOf(next);
    } catch {
      // An object that cannot be read is not printed either.
      continue;
    }
    let holdsPair: boolean | undefined;
    for (let index = 0; index < fields.length; index++) {
      const { 0: key, 1: item } = fields[index]!;
      if (typeof item === 'string') {
        if (isHoldingField(key) && (holdsPair ??= isPair(fields))) gatherText(key, item, learn);
        else if (isParsedText(next, key, item)) gatherNamed(key, item, learn);
        else gatherField(key === next.around ? '' : next.around, key, item, learn);
      } else if (typeof item === 'object' && item !== null) {
        if (next.depth >= MAX_DEPTH || queue.length >= MAX_OBJECTS) continue;
        const isListed = next.isListed && next.depth < maxDepth && index < maxItems;
        queue.push({
          name: key,
          value: item,
          around: secretAround(next.around, key),
          depth: next.depth + 1,
          isListed,
          mayBeParsed: next.mayBeParsed && mayBeParsers(key),
        });
      }
    }
  }
}

/**
 * Learns the strings that have secret names in `value`, nearest first and within bounds. It runs
 * no getter and no proxy trap, and never throws.
 */
export function gather(name: string, value: unknown, learn: Learn): void {
  if (typeof value === 'string') return gatherNamed(name, value, learn);
  if (typeof value !== 'object' || value === null) return;
  const { maxDepth, maxItems } = settings.printing.limits;
  const depth = Math.max(maxDepth, LISTED_DEPTH);
  search(name, value, depth, Math.max(maxItems, LISTED_FIELDS), mayBeParsers(name), learn);
}

/**
 * A `gather` for many values at one moment, which gives what it found in an object again without
 * another search. A parser passes the same large state to each of its calls.
 */
export function gatherForBatch(): typeof gather {
  const searched = new Map<object, { name: string; found: Parameters<Learn>[] }>();
  return (name, value, learn) => {
    if (typeof value !== 'object' || value === null) return gather(name, value, learn);
    if (searched.get(value)?.name !== name) {
      const found: Parameters<Learn>[] = [];
      gather(name, value, (...secret) => found.push(secret));
      searched.set(value, { name, found });
    }
    for (const secret of searched.get(value)!.found) learn(...secret);
  };
}

/** A body's own `code` is OAuth's or a log-in link's, if it is one word longer than a coupon's. */
export function gatherCode(code: unknown, learn: Learn): void {
  if (typeof code === 'string' && LONG_CODE.test(code)) learn(code);
}

/** The same as `gather` for a request's body, which leads to no cache, so that all its keys can be listed. */
export function gatherParsedBody(body: object, learn: Learn): void {
  if (!types.isProxy(body)) gatherCode(ownData(body, 'code'), learn);
  search('', body, MAX_DEPTH, MAX_FIELDS, false, learn);
}
