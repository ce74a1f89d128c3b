import type { SeriesRow } from './overview.js';

/** The three tables of `top` and of the overview. The rows keep their order. */
export function byKind(
  rows: readonly SeriesRow[],
): Record<'routes' | 'calls' | 'queries', SeriesRow[]> {
  return {
    routes: rows.filter(({ activity }) => activity === 'request'),
    calls: rows.filter(({ activity }) => activity !== 'request' && activity !== 'query'),
    queries: rows.filter(({ activity }) => activity === 'query'),
  };
}
