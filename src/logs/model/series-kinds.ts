import type { SeriesRow } from './overview.js';

export const ESTIMATE =
  'An estimate: this small call was resting, so its count is right and its times come from a sample.';

/** The tables of `top` and of the overview. The rows keep their order. */
export function byKind(
  rows: readonly SeriesRow[],
): Record<'routes' | 'calls' | 'queries' | 'waits', SeriesRow[]> {
  return {
    routes: rows.filter(({ activity }) => activity === 'request'),
    calls: rows.filter((row) => isCall(row) && !row.poolWait),
    queries: rows.filter(({ activity }) => activity === 'query'),
    waits: rows.filter(({ poolWait }) => poolWait),
  };
}

export function isCall({ activity }: SeriesRow): boolean {
  return activity !== 'request' && activity !== 'query';
}

/** The rows that only their files tell apart. */
export function namesakes(rows: readonly SeriesRow[]): Set<SeriesRow> {
  const first = new Map<string, SeriesRow>();
  const found = new Set<SeriesRow>();
  for (const row of rows) {
    const key = `${row.service}\n${row.activity}\n${row.name}`;
    const other = first.get(key);
    if (other) found.add(other).add(row);
    else first.set(key, row);
  }
  return found;
}
