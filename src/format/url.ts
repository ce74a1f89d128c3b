import { urlDecoded } from '../secrets/gather.js';
import { isOrdinaryUrl } from '../secrets/known.js';
import { findNamedValues } from '../secrets/named-values.js';
import { REDACTED, isSecretName } from '../secrets/names.js';
import { secretSegmentsOf } from '../secrets/secret-segments.js';
import { eachMatch, maskStretches, type Stretch } from '../secrets/stretches.js';
import { safeText, type Origin } from './safe-text.js';

const MAX_URL_LENGTH = 2048;
const QUERY_PARAMETER = /[?&]([^=&#]{1,100})=([^&#]*)/g;

/** A query's value may be JSON or GraphQL, whose names show only once it is decoded. */
function maskedWithin(value: string): string {
  if (!value.includes('%22')) return value;
  const text = urlDecoded(value.replaceAll('+', ' '));
  const found: Stretch[] = [];
  findNamedValues(text, found);
  if (found.length === 0) return value;
  return maskStretches(text, found, text.length)
    .split(REDACTED)
    .map((part) => encodeURIComponent(Buffer.from(part).toString()))
    .join(REDACTED);
}

/** A query's value runs to the next `&`, past the spaces and quotes that end one in free text. */
function maskedParameters(url: string): string {
  let masked = '';
  let copied = 0;
  eachMatch(QUERY_PARAMETER, url, ({ 1: name, 2: value }, end) => {
    const shown = isSecretName(name!) ? REDACTED : maskedWithin(value!);
    if (shown === value) return;
    masked += url.slice(copied, end - value!.length) + shown;
    copied = end;
  });
  return masked + url.slice(copied);
}

/** A URL or path, bounded, without credentials or the values of secret query parameters. */
export function safeUrl(url: string, length = MAX_URL_LENGTH, origin?: Origin): string {
  return safeText(url.includes('?') ? maskedParameters(url) : url, length, origin);
}

/** The same for a request, with the path masked where its route has a parameter like `:token`. */
export function safeHttpUrl(url: string, route: string | undefined): string {
  // The application wrote this path itself, so the request's secrets need not be gathered for it.
  if (url === route && url.length <= MAX_URL_LENGTH) return url;
  const origin = isOrdinaryUrl(url) ? 'ordinaryUrl' : 'value';
  const isSecret = route === undefined ? null : secretSegmentsOf(route);
  if (isSecret === null) return safeUrl(url, MAX_URL_LENGTH, origin);
  const masked = url.replace(/^[^?]*/, (path) =>
    path
      .split(/\/+/)
      .map((segment, index) => (segment !== '' && isSecret(index) ? REDACTED : segment))
      .join('/'),
  );
  return safeUrl(masked, MAX_URL_LENGTH, origin);
}
