import { formatCount, plural } from '../figures.js';
import type { FoundRequests } from './request-search.js';

/** What a search could not see, in whole sentences. */
export function searchCaveats(found: Omit<FoundRequests, 'rows'>): string[] {
  const { withoutCalls, recordsApart, isWhoIsHitPartial } = found;
  return [
    withoutCalls > 0 &&
      `Of ${formatCount(withoutCalls)} other ${withoutCalls === 1 ? 'request' : 'requests'} only one line was logged, with no calls or arguments to look into.`,
    recordsApart > 0 &&
      `${plural(recordsApart, 'record')} lay too far from the end of a request to be searched with it.`,
    isWhoIsHitPartial &&
      'There are too many routes or names to compare them all for who is hit. Choose a route.',
  ].filter((caveat) => caveat !== false);
}
