// A comparison as the terminal and the page both word it.
import { formatCount, formatDuration, formatMean, formatShare, plural } from '../figures.js';
import { routeLabel } from '../model/route-label.js';
import { HOW_TO_GET_STATS } from '../tally.js';
import {
  type Change,
  type Comparison,
  ENOUGH_REQUESTS,
  type RouteChange,
  isNotable,
} from './compare.js';
import type { PartChange } from './part-changes.js';

const MAX_NAMED = 5;

export const CHANGE_WORDS: Record<Change, string> = {
  moreCalls: 'more calls',
  failsMore: 'fails more',
  slower: 'slower',
  faster: 'faster',
  failsLess: 'fails less',
};

export const OUTSIDE = 'outside any timed call';

export function timeChange(before: number, after: number): string {
  return `${formatDuration(before)} → ${formatDuration(after)}`;
}

/** Such as `1 → 12`. */
export function countChange({ before, after, estimated }: PartChange): string {
  const [was, is] = [formatMean(before.count), formatMean(after.count)];
  return (estimated ? '~' : '') + (was === is ? is : `${was} → ${is}`);
}

export function routeFigures({ before, after }: RouteChange): [name: string, text: string][] {
  const failed = [before, after].map(({ errors, count }) => formatShare(errors / count));
  return [
    ['requests', `${formatCount(before.count)} → ${formatCount(after.count)}`],
    ['p50', timeChange(before.p50Ms, after.p50Ms)],
    ['p95', timeChange(before.p95Ms, after.p95Ms)],
    ['p99', timeChange(before.p99Ms, after.p99Ms)],
    ['failed', failed.join(' → ')],
  ];
}

export function verdictOn({ routes }: Comparison): string {
  if (routes.length === 0) return 'No route has requests on both sides, so nothing was compared.';
  const count = routes.filter(({ isRegression }) => isRegression).length;
  if (count > 0) return `${plural(count, 'regression')} in ${plural(routes.length, 'route')}.`;
  if (routes.every(({ hasTooLittleData }) => hasTooLittleData)) {
    return `There is too little data to tell, in ${plural(routes.length, 'route')}.`;
  }
  const what = routes.some(isNotable) ? 'No regression' : 'No change beyond chance';
  return `${what} in ${plural(routes.length, 'route')}.`;
}

/** What the comparison could not see, in whole sentences. */
export function caveatsOn(comparison: Comparison): string[] {
  const { routes, added, removed, withoutMakeUp, biased, straddling } = comparison;
  const thin = routes.filter((route) => route.hasTooLittleData && !isNotable(route));
  const isOnlySlower = routes.some((each) => each.changes.includes('slower') && !each.isRegression);
  return [
    isOnlySlower &&
      'A route that is only slower is no regression as long as a busy machine could explain it.',
    thin.length > 0 &&
      `Too little data, with fewer than ${ENOUGH_REQUESTS} requests on a side: ${some(thin)}.`,
    routes.length > 0 && added.length > 0 && `Only after: ${some(added)}.`,
    routes.length > 0 && removed.length > 0 && `Only before: ${some(removed)}.`,
    straddling > 0 &&
      `Left out: ${plural(straddling, 'request')} in statistics intervals that lie on both sides.`,
    withoutMakeUp.length > 0 &&
      `The logs of ${withoutMakeUp.map(({ service }) => service).join(', ')} do not say which route made which call, so a new N+1 would go unnoticed. That takes stats records on each side, and a run of a few seconds is enough. ${HOW_TO_GET_STATS}`,
    biased.length > 0 &&
      `Not compared: ${biased.join(', ')}, of which one side has only slow or failed requests, and no stats records. ${HOW_TO_GET_STATS}`,
  ].filter((caveat) => caveat !== false);
}

function some(routes: readonly { name: string }[]): string {
  const names = routes.slice(0, MAX_NAMED).map(({ name }) => routeLabel(name));
  const more = routes.length - names.length;
  return names.join(', ') + (more > 0 ? ` and ${formatCount(more)} more` : '');
}
