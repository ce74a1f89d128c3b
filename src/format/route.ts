import { perPrinting } from '../activity/settings.js';
import { REDACTED } from '../secrets/names.js';
import { safeText } from './safe-text.js';

const MAX_CACHED_ROUTES = 2000;
/** A shorter segment is an ordinary word, even where it is a weak password too. */
const MAY_BE_SECRET = /^[^:*{].{11}/;
const WORDS = /^(?=.*[a-z]{6})\D*(?:\d\D*){0,2}$/;

const safeRoutes = perPrinting(() => new Map<string, string>());

function maskedText(text: string): string {
  return safeText(text, text.length + REDACTED.length, 'ordinaryUrl');
}

/** After `/auth`, a URL's `enable2faLoginCheck` would be taken for a token. In a route it is words. */
function readsAsWords(segment: string): boolean {
  return WORDS.test(segment) && maskedText(`/${segment}`) === `/${segment}`;
}

function masked(route: string): string {
  const kept = new Set(maskedText(route).split('/'));
  const isSecret = (segment: string): boolean =>
    MAY_BE_SECRET.test(segment) && !kept.has(segment) && !readsAsWords(segment);
  return route
    .split('/')
    .map((segment) => (isSecret(segment) ? REDACTED : segment))
    .join('/');
}

/**
 * A route without the secret that a webhook's path is often built from. Whole segments are masked,
 * so that the others still line up with the URL's.
 */
export function safeRoute(route: string): string {
  const cache = safeRoutes();
  let safe = cache.get(route);
  if (safe === undefined) {
    if (cache.size >= MAX_CACHED_ROUTES) cache.clear();
    cache.set(route, (safe = masked(route)));
  }
  return safe;
}
