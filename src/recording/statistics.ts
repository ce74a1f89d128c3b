import type { Activity } from '../activity/activity.js';
import type { CallSite } from '../activity/call-site.js';
import { now, wallOffset } from '../activity/clock.js';
import type { Detail, SeriesDetail } from '../activity/detail.js';
import { INFO } from '../activity/levels.js';
import { noticeOnce } from '../activity/notice.js';
import type { ActivityKind, LogRecord } from '../activity/record.js';
import { settings } from '../activity/settings.js';
import { blankRecord } from '../format/compose.js';
import { countText, msText } from '../format/duration.js';
import { outlets } from './dispatch.js';
import { errorTypeOf } from '../format/error-type.js';
import { OVERFLOW } from './known-sites.js';
import { addToMakeUp, closeMakeUp } from './make-up.js';
import { Series } from './series.js';

// Capped for each kind, so that a flood of task names cannot crowd out the routes.
const seriesByKind: Record<ActivityKind, Map<string, Series>> = {
  request: new Map(),
  call: new Map(),
  client: new Map(),
  query: new Map(),
  task: new Map(),
};
const lastWords = new Set<() => void>();
let intervalStart = now();

function findSeries(site: CallSite, detail: SeriesDetail | undefined): Series {
  const { name, file, line, location } = site;
  const known = seriesByKind[site.kind];
  const id = `${name}\n${location ?? ''}\n${detail?.id ?? ''}`;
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
    ...(isFull ? { name: OVERFLOW } : { name, file, line, location, detail }),
  });
  known.set(isFull ? OVERFLOW : id, series);
  return series;
}

/** The series of a call site. Ask only while `settings.audience.statistics` holds. */
export function seriesOf(site: CallSite, detail?: Detail): Series {
  let series = site.cachedSeries as Series | undefined;
  const counted = series?.key.detail;
  const isOther = detail !== undefined && (counted === undefined || !detail.isOfSeries(counted));
  if (series === undefined || isOther)
    site.cachedSeries = series = findSeries(site, detail?.series());
  return series;
}

/** Counts an activity that has ended, whatever the levels and the sampling say. */
export function countActivity(activity: Activity): void {
  const series = seriesOf(activity.site, activity.detail);
  const errorType = activity.outcome === 'failure' ? errorTypeOf(activity) : undefined;
  series.add(activity.end - activity.start, errorType, activity.overtime);
  if (!settings.audience.statsRecords) return;
  if (activity.depth > 0) addToMakeUp(activity);
  else closeMakeUp(activity, series);
}

/** Runs `action` just before each interval ends, so that it can still add to it. */
export function beforePublishing(action: () => void): void {
  lastWords.add(action);
}

function statsRecord(series: Series, time: number, intervalMs: number): LogRecord {
  const { kind, name, location, detail } = series.key;
  const stats = series.statistics(intervalMs);
  const { count, errors, overtime, sumMs, maxMs, estimated } = stats;
  const record = blankRecord('stats', INFO, time, name);
  record.activity = kind;
  record.location = location;
  const said = detail?.describe(record);
  record.stats = stats;
  record.message =
    `${name} | Statistics: ${said ? `${said}, ` : ''}` +
    `count = ${countText(count)}, errors = ${errors}, overtime = ${overtime}, ` +
    `mean = ${msText(sumMs / count)}, max = ${msText(maxMs)}` +
    (estimated ? ' (times estimated from a sample).' : '.');
  return record;
}

function usedSeries(): Series[] {
  for (const action of lastWords) action();
  return Object.values(seriesByKind)
    .flatMap((known) => [...known.values()])
    .filter((series) => series.count > 0);
}

/** Ends the interval early, unless nothing has ended in it. */
export function publishNewStatistics(): void {
  const used = usedSeries();
  if (used.length > 0) publish(used, undefined);
}

/** Ends the interval, as of the wall-clock time `boundary` if there is one, which has just passed. */
export function publishStatistics(boundary: number | undefined): void {
  publish(usedSeries(), boundary);
}

function publish(used: Series[], boundary: number | undefined): void {
  const offset = wallOffset(now());
  // A flush may have come between the boundary and its timer, and times must not go back.
  const isOnBoundary = boundary !== undefined && boundary - offset > intervalStart;
  const time = isOnBoundary ? boundary : now() + offset;
  const intervalMs = time - offset - intervalStart;
  intervalStart = time - offset;
  for (const outlet of outlets) {
    if (outlet.abilities.metrics)
      void outlet.attempt(() => outlet.abilities.metrics!(used, time, intervalMs));
    if (!outlet.takesStats) continue;
    for (const series of used) outlet.log(statsRecord(series, time, intervalMs));
  }
  for (const series of used) series.reset();
}
