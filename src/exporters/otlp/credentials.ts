import type { OtlpTarget } from '../../profiles/otlp-environment.js';
import { urlDecoded } from '../../secrets/gather.js';
import { REDACTED } from '../../secrets/names.js';

const MIN_CREDENTIAL_LENGTH = 6;
/** Some vendors hand out a URL whose path is the key. No word of a path is so long and has digits. */
const KEY_IN_PATH = /^(?=.*\d).{24,}$/;

/** A URL for notices: without its user, its query or a key in its path. */
export function addressOf({ origin, pathname }: URL): string {
  const segments = pathname.split('/').map((each) => (KEY_IN_PATH.test(each) ? REDACTED : each));
  return origin + segments.join('/');
}

/** Vendors put keys under names of their own, so any header's value counts, and the URL's. */
function credentialsOf(target: OtlpTarget): string[] {
  const url = new URL(target.url);
  const [user, password] = [url.username, url.password].map(urlDecoded) as [string, string];
  const basic = user || password ? Buffer.from(`${user}:${password}`).toString('base64') : '';
  const inQuery = url.search.split('&').map((pair) => pair.slice(pair.indexOf('=') + 1));
  const inPath = url.pathname.split('/').filter((segment) => KEY_IN_PATH.test(segment));
  const inUrl = [...url.searchParams.values(), ...inQuery, ...inPath, password || user, basic];
  return [...Object.values(target.headers), ...inUrl]
    .flatMap((value) => [value, value.split(' ').at(-1)!])
    .filter((value) => value.length >= MIN_CREDENTIAL_LENGTH);
}

/** What a receiver has said, without the credentials that it repeats. */
export function withoutCredentials(said: string, target: OtlpTarget): string {
  // The longest first, as one may be a part of another.
  return credentialsOf(target)
    .toSorted((a, b) => b.length - a.length)
    .reduce((text, credential) => text.replaceAll(credential, REDACTED), said);
}

/** An endpoint for a list of settings, which shows that it has a user or a query, and no more. */
export function maskedEndpoint(endpoint: string): string {
  const url = new URL(endpoint);
  const user = url.username || url.password ? `${REDACTED}@` : '';
  return addressOf(url).replace('//', `//${user}`) + (url.search && `?${REDACTED}`);
}
