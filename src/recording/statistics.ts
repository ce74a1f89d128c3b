import type { Activity } from '../activity/activity.js';
import { now, wallOffset } from '../activity/clock.js';
import { INFO } from '../activity/levels.js';
import { noticeOnce } from '../activity/notice.js';
import type { ActivityKind, LogRecord } from '../activity/record.js';
import { settings } from '../activity/settings.js';
import { blankRecord } from '../format/compose.js';
import { countText, msText } from '../format/duration.js';
import { outlets } from './dispatch.js';
import { Series } from './series.js';

/** The name of the series that takes whatever comes after the cap. */
export const OVERFLOW = '(other)';

// Capped for each kind, so that a flood of task names cannot crowd out the routes.
const seriesByKind: Record<ActivityKind, Map<string, Series>> = {
  request: new Map(),
  call: new Map(),
  client: new Map(),
  query: new Map(),
  task: new Map(),
};
let intervalStart = now();

function findSeries(activity: Activity): Series {
  const { site } = activity;
  const known = seriesByKind[site.kind];
  const detail = activity.detail?.series();
  const id = detail === undefined ? site.name : `${site.name} ${detail.id}`;
  const found = known.get(id);
  if (found !== undefined) return found;
  const isFull = known.size >= settings.maxSeries;
  if (isFull && known.has(OVERFLOW)) return known.get(OVERFLOW)!;
  if (isFull) {
    noticeOnce(
      `Statistics have ${settings.maxSeries} series of kind ${site.kind} (statistics.maxSeries); ` +
        `further ones are counted under "${OVERFLOW}".`,
    );
  }
  const series = new Series({
    kind: site.kind,
    ...(isFull ? { name: OVERFLOW } : { name: site.name, detail }),
  });
  known.set(isFull ? OVERFLOW : id, series);
  return series;
}

/** Counts an activity that has ended, whatever the levels and the sampling say. */
export function countActivity(activity: Activity): void {
  const { site, detail } = activity;
  let series = site.cachedSeries as Series | undefined;
  const counted = series?.key.detail;
  const isOther = detail !== undefined && (counted === undefined || !detail.isOfSeries(counted));
  if (series === undefined || isOther) site.cachedSeries = series = findSeries(activity);
  series.add(activity.end - activity.start, activity.outcome === 'failure', activity.overtime);
}

function statsRecord(series: Series, time: number, intervalMs: number): LogRecord {
  const { kind, name, detail } = series.key;
  const { count, errors, overtime, sumMs, maxMs } = series;
  const record = blankRecord('stats', INFO, time, name);
  record.activity = kind;
  const said = detail?.describe(record);
  record.stats = series.statistics(intervalMs);
  record.message =
    `${name} | Statistics: ${said ? `${said}, ` : ''}` +
    `count = ${countText(count)}, errors = ${errors}, overtime = ${overtime}, ` +
    `mean = ${msText(sumMs / count)}, max = ${msText(maxMs)}.`;
  return record;
}

function usedSeries(): Series[] {
  return Object.values(seriesByKind)
    .flatMap((known) => [...known.values()])
    .filter((series) => series.count > 0);
}

/** Ends the interval early, unless nothing has ended in it. */
export function publishNewStatistics(): void {
  if (usedSeries().length > 0) publishStatistics();
}

/** Ends the interval and hands its statistics to the exporters. */
export function publishStatistics(): void {
  const at = now();
  const time = at + wallOffset(at);
  const intervalMs = at - intervalStart;
  intervalStart = at;
  const used = usedSeries();
  for (const outlet of outlets) {
    if (outlet.abilities.metrics) void outlet.attempt(() => outlet.abilities.metrics!(used, time));
    if (!outlet.takesStats) continue;
    for (const series of used) outlet.log(statsRecord(series, time, intervalMs));
  }
  for (const series of used) series.reset();
}
