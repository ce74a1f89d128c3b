import type { RequestInput } from '../activity/request-input.js';
import { urlDecoded } from './gather.js';
import { isSecretName } from './names.js';
import { hasMoreThanArrived } from './request-secrets.js';
import { MIN_SECRET_LENGTH } from './secret-set.js';

const MAX_VALUES = 32;
/** A path's segment or a query's value that is long enough to be a secret. */
const VALUE = new RegExp(`(?<=[/=])[^/?&=]{${MIN_SECRET_LENGTH},}`, 'g');
const BETWEEN_WORDS = /[^\w-]+/;

function isInHeaders({ rawHeaders, headers }: RequestInput, text: string): boolean {
  const holds = (name: string, value: unknown): boolean =>
    typeof value === 'string' &&
    // Basic credentials, and a cookie with escapes, do not spell their secrets as a URL does.
    (value.includes(text) || value.startsWith('Basic ') || urlDecoded(value).includes(text)) &&
    isSecretName(name);
  if (rawHeaders.length === 0) return Object.keys(headers).some((key) => holds(key, headers[key]));
  for (let at = 0; at < rawHeaders.length; at += 2) {
    if (holds(rawHeaders[at]!, rawHeaders[at + 1])) return true;
  }
  return false;
}

function standsElsewhere(input: RequestInput, url: string, text: string): boolean {
  return (
    url.includes(text, url.indexOf(text) + text.length) ||
    isInHeaders(input, text) ||
    input.chunks?.some((chunk) => chunk.includes(text)) === true ||
    hasMoreThanArrived(input)
  );
}

/**
 * Whether a value in the URL, or a word of one, stands a second time in the request. If none does,
 * the URL repeats none of the request's secrets, and looking costs far less than gathering them.
 */
export function mayRepeatSecret(input: RequestInput): boolean {
  const { url, route } = input.target;
  const values = url.match(VALUE);
  if (values === null) return false;
  if (values.length > MAX_VALUES) return true;
  const decodedUrl = urlDecoded(url);
  const isRepeated = (text: string): boolean =>
    text.length >= MIN_SECRET_LENGTH && standsElsewhere(input, decodedUrl, text);
  return values.some((written) => {
    if (route?.includes(written)) return false;
    if (!BETWEEN_WORDS.test(written)) return isRepeated(written);
    const value = urlDecoded(written.replaceAll('+', ' '));
    const words = value.split(BETWEEN_WORDS, MAX_VALUES);
    return isRepeated(written) || isRepeated(value) || words.some(isRepeated);
  });
}
