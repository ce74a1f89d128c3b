import { perPrinting } from '../activity/settings.js';
import { REDACTED, isSecretName } from '../secrets/names.js';
import { safeText } from './safe-text.js';

const MAX_URL_LENGTH = 2048;
const MAX_CACHED_ROUTES = 2000;
const ROUTE_PARAMETER = /[:*]"?([\w$-]+)/g;
/** From a segment with one of these on, a route's segments may not line up with the path's. */
const VARIABLE_LENGTH = /[*?{(]/;
const QUERY_PARAMETER = /([?&])([^=&#]{1,100})=[^&#]*/g;

/** A URL or path, bounded, without credentials or the values of secret query parameters. */
export function safeUrl(url: string, length = MAX_URL_LENGTH): string {
  // A query's value runs to the next `&`, past the spaces and quotes that end one in free text.
  const masked = url.includes('?')
    ? url.replace(QUERY_PARAMETER, (whole, separator: string, name: string) =>
        isSecretName(name) ? `${separator}${name}=${REDACTED}` : whole,
      )
    : url;
  return safeText(masked, length);
}

type SegmentTest = (index: number) => boolean;

const segmentsByRoute = perPrinting(() => new Map<string, SegmentTest | null>());

function findSecretSegments(route: string): SegmentTest | null {
  const segments = route.split('/');
  const secret = segments.map((segment) =>
    [...segment.matchAll(ROUTE_PARAMETER)].some(([, name]) => isSecretName(name!)),
  );
  const lastSecret = secret.lastIndexOf(true);
  if (lastSecret < 0) return null;
  const unsure = segments.slice(0, lastSecret + 1).findIndex((each) => VARIABLE_LENGTH.test(each));
  return (index) => secret[index] === true || (unsure >= 0 && index >= unsure);
}

/** The same for a request, with the path masked where its route has a parameter like `:token`. */
export function safeHttpUrl(url: string, route: string | undefined): string {
  if (route === undefined) return safeUrl(url);
  // The application wrote this path itself, so the request's secrets need not be gathered for it.
  if (url === route && url.length <= MAX_URL_LENGTH) return url;
  const secretSegments = segmentsByRoute();
  let isSecret = secretSegments.get(route);
  if (isSecret === undefined) {
    if (secretSegments.size >= MAX_CACHED_ROUTES) secretSegments.clear();
    secretSegments.set(route, (isSecret = findSecretSegments(route)));
  }
  if (isSecret === null) return safeUrl(url);
  const masked = url.replace(/^[^?]*/, (path) =>
    path
      .split(/\/+/)
      .map((segment, index) => (segment !== '' && isSecret(index) ? REDACTED : segment))
      .join('/'),
  );
  return safeUrl(masked);
}
