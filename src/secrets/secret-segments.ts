import { perPrinting } from '../activity/settings.js';
import { inCommonSpelling } from '../format/route-parameters.js';
import { isSecretName } from './names.js';

const MAX_CACHED_ROUTES = 2000;
const ROUTE_PARAMETER = /[:*]"?([\w$-]+)/g;
/** From a segment with one of these on, a route's segments may not line up with the path's. */
const VARIABLE_LENGTH = /[*?{(]/;

type SegmentTest = (index: number) => boolean;

const segmentsByRoute = perPrinting(() => new Map<string, SegmentTest | null>());

function findSecretSegments(route: string): SegmentTest | null {
  const segments = route.split('/');
  const secret = segments.map((segment) =>
    [...inCommonSpelling(`/${segment}`).matchAll(ROUTE_PARAMETER)].some(([, name]) =>
      isSecretName(name!),
    ),
  );
  const lastSecret = secret.lastIndexOf(true);
  if (lastSecret < 0) return null;
  const unsure = segments
    .slice(0, lastSecret + 1)
    .findIndex((each) => VARIABLE_LENGTH.test(each.replace(/^\{\w+\}$/, '')));
  return (index) => secret[index] === true || (unsure >= 0 && index >= unsure);
}

/** Tells which segments of a path may hold a parameter like `:token`; `null` if the route has none. */
export function secretSegmentsOf(route: string): SegmentTest | null {
  const cache = segmentsByRoute();
  let isSecret = cache.get(route);
  if (isSecret === undefined) {
    if (cache.size >= MAX_CACHED_ROUTES) cache.clear();
    cache.set(route, (isSecret = findSecretSegments(route)));
  }
  return isSecret;
}
