import { types } from 'node:util';
import { ownData } from '../format/reflection.js';
import { shapeOf } from '../format/shapes.js';
import { looksRandom } from './forms.js';
import { holdsSecret, isHoldingField, isSecretName, namesSecretField } from './names.js';
import { MIN_SECRET_LENGTH } from './secret-set.js';

/** Takes a string that is known to be secret. */
export type Learn = (secret: string) => void;

const MAX_DEPTH = 6;
const MAX_OBJECTS = 64;
const MAX_FIELDS = 100;
const MAX_COOKIES = 50;
const MAX_READ = 8192;

const AUTH_SCHEME = /^(bearer|basic|token|apikey|bot|jwt) +(\S+)$/i;
const SESSION_COOKIE = /sess|sid$|[cx]srf|remember|login/i;
/** No credential of these kinds is a plain word, but a parser's `token` is. */
const MADE_BY_MACHINE = /(?:tokens?|authorization|signature)$/i;
const PLAIN_WORD = /^[A-Za-z][a-z]{0,11}$/;
/** The way from a framework's request or context, whose other fields are plumbing, to its input. */
const WAY_TO_INPUT = ['request', 'body'];

export function urlDecoded(text: string): string {
  if (!text.includes('%')) return text;
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Cookies also hold themes and order ids, so each is judged by itself. */
function gatherCookies(header: string, learn: Learn): void {
  for (const cookie of header.slice(0, MAX_READ).split(';', MAX_COOKIES)) {
    const at = cookie.indexOf('=');
    const name = cookie.slice(0, Math.max(at, 0)).trim();
    const written = urlDecoded(cookie.slice(at + 1).trim());
    if (written.length < MIN_SECRET_LENGTH) continue;
    const value = written.startsWith('"') ? written.slice(1, -1) : written;
    const isNamed = at < 0 || SESSION_COOKIE.test(name) || holdsSecret(name);
    if (!isNamed && (/id$/i.test(name) || !looksRandom(value))) continue;
    learn(value);
    // Express signs a cookie as `s:value.signature`, and the application sees the value.
    if (value.startsWith('s:')) learn(value.slice(2, value.lastIndexOf('.')));
  }
}

function gatherText(name: string, text: string, learn: Learn): void {
  if (/cookies?$/i.test(name)) return gatherCookies(text, learn);
  const [, scheme, credential = text] = (text.length <= MAX_READ && AUTH_SCHEME.exec(text)) || [];
  learn(credential);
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

type Field = [name: string, value: unknown];

/** The items of a list go by the list's name. */
function fieldsOf(name: string, value: object): Field[] {
  if (Array.isArray(value)) {
    const length = Math.min(value.length, MAX_FIELDS);
    return Array.from({ length }, (_, index) => [name, ownData(value, index)]);
  }
  const { form } = shapeOf(value);
  if (form === 'map') {
    const fields: Field[] = [];
    for (const [key, item] of Map.prototype.entries.call(value)) {
      if (fields.push([typeof key === 'string' ? key : '', item]) === MAX_FIELDS) break;
    }
    return fields;
  }
  let keys: string[] = [];
  if (form === 'fields') keys = Object.keys(value);
  else if (form === 'error') keys = ['cause', 'errors', ...Object.keys(value)];
  else if (form === 'tag') keys = WAY_TO_INPUT;
  return keys.slice(0, MAX_FIELDS).map((key) => [key, ownData(value, key)]);
}

/**
 * Learns the strings that have secret names in `value`, nearest first and within bounds. It runs
 * no getter and no proxy trap, and never throws.
 */
export function gather(name: string, value: unknown, learn: Learn): void {
  if (typeof value === 'string') return gatherNamed(name, value, learn);
  if (typeof value !== 'object' || value === null) return;
  const queue = [{ name, value, depth: 1 }];
  for (const next of queue) {
    let fields: Field[];
    try {
      fields = types.isProxy(next.value) ? [] : fieldsOf(next.name, next.value);
    } catch {
      // An object that cannot be read is not printed either.
      continue;
    }
    const isPair = fields.some(([key, item]) => namesSecretField(key, item));
    for (const [key, item] of fields) {
      if (typeof item === 'string') {
        if (isPair && isHoldingField(key)) gatherText(key, item, learn);
        else gatherNamed(key, item, learn);
      } else if (typeof item === 'object' && item !== null) {
        if (next.depth >= MAX_DEPTH || queue.length >= MAX_OBJECTS) continue;
        queue.push({ name: key, value: item, depth: next.depth + 1 });
      }
    }
  }
}
