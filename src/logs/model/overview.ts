import type { ActivityKind, LogRecord, Statistics, Usual } from '../../activity/record.js';
import { type Period, isBounded, isWithin, touches } from '../period.js';
import { clip } from './clip.js';
import { Distribution, type Figures } from './distribution.js';
import { OrdinaryLines } from './ordinary-lines.js';
import { type Slowdown, Slowdowns } from './slowdowns.js';
import {
  type Focus,
  OTHER,
  type Subject,
  isInFocus,
  isPoolWait,
  keyOf,
  locatedSubjectOf,
  subjectOf,
} from './subject.js';
import { type Chart, Timeline } from './timeline.js';
import { Trend } from './trend.js';

export const MAX_SERIES = 5000;
/** Statements have room of their own, so that many of them cannot crowd the routes out. */
export const MAX_STATEMENTS = 2000;
const MAX_SERVICES = 200;
const MIN_FOR_USUAL = 20;
/** A request's times follow the clock as it was when the request began. */
const CLOCK_SLACK_MS = 10;

/** A route, a call site or a statement of one service. */
export interface SeriesRow extends Subject, Figures {
  readonly service: string;
  /**
   * `logged` figures cover only the activities that were logged, which favours the bad ones. `lines`
   * are those of a service that logs every request, which fit a period better than its intervals.
   */
  readonly basis: 'stats' | 'logged' | 'lines';
  /** Some of the calls were resting: the count is right, and the times come from a sample. */
  readonly estimated?: true | undefined;
  /** A wait for a pool's connection, and no call of the application's. */
  readonly poolWait?: true | undefined;
  /** Of a route: its mean duration over the report's time, as `Trend` gives it. */
  readonly trend?: [place: number, meanMs: number][] | undefined;
}

export interface OverviewScope {
  readonly period?: Period | undefined;
  /** What the chart and the totals are of, if not of all requests. */
  readonly focus?: Focus | undefined;
  /** Saves the work for a chart. */
  readonly isUncharted?: boolean | undefined;
}

export interface OverviewReport {
  readonly rows: SeriesRow[];
  /** All requests together, or all that is in focus. */
  readonly totals: Figures;
  readonly chart: Chart | undefined;
  /** The time that the figures cover. An interval that reaches into the period counts whole. */
  readonly from: number | undefined;
  readonly to: number | undefined;
  readonly servicesWithoutStats: string[];
  /** Their routes whose ordinary requests are logged too, so that their figures are fair. */
  readonly fairRoutes: { readonly service: string; readonly name: string }[];
  /** Those that have logged activities since their last `stats` record, which are not counted. */
  readonly servicesBehind: string[];
  readonly slowdowns: Slowdown[];
}

interface Series {
  subject: Subject;
  readonly distribution: Distribution;
  readonly trend: Trend | undefined;
  estimated?: true;
}

/** How many activities there were in the whole logs, by the statistics and by their own lines. */
class Coverage {
  counted = 0;
  countedErrors = 0;
  logged = 0;
  loggedErrors = 0;
  hasOrdinary = false;

  addStatistics({ count, errors }: Statistics): void {
    this.counted += count;
    this.countedErrors += errors;
  }

  addLine({ kind, outcome }: LogRecord): void {
    this.logged++;
    if (outcome === 'failure') this.loggedErrors++;
    if (kind === 'success') this.hasOrdinary = true;
  }

  get isComplete(): boolean {
    return this.hasOrdinary && this.logged >= this.counted;
  }
}

/** The figures of one service, from one basis. */
class Summary {
  readonly series = new Map<string, Series>();
  readonly timeline = new Timeline();
  from = Infinity;
  to = -Infinity;

  constructor(readonly basis: 'stats' | 'logged') {}

  cover(from: number, to: number): void {
    if (from < this.from) this.from = from;
    if (to > this.to) this.to = to;
  }
}

class Service {
  readonly stats = new Summary('stats');
  readonly logged = new Summary('logged');
  readonly requests = new Coverage();
  readonly charted = new Coverage();
  readonly ordinary = new OrdinaryLines();
  hasStats = false;
  lastCounted = -Infinity;
  lastLogged = -Infinity;
}

/**
 * Figures by route, call site and statement. They come from a service's `stats` records; only for as
 * long as it has none do its logged activities stand in. Where every activity has a line of its
 * own, the chart is drawn from those, since they tell the second and not only the interval.
 */
export class Overview {
  readonly #services = new Map<string, Service>();
  /** How many more series there is room for. */
  readonly #room = {
    stats: { queries: MAX_STATEMENTS, others: MAX_SERIES },
    logged: { queries: MAX_STATEMENTS, others: MAX_SERIES },
  };
  readonly #slowdowns = new Slowdowns();
  readonly #scope: OverviewScope;
  readonly #period: Period | undefined;

  constructor(scope: OverviewScope = {}) {
    this.#scope = scope;
    this.#period = scope.period && isBounded(scope.period) ? scope.period : undefined;
  }

  accept(record: LogRecord): void {
    const { stats, activity, durationMs, outcome } = record;
    if (!activity) {
      if (!this.#period || isWithin(this.#period, record.time)) this.#slowdowns.accept(record);
      return;
    }
    if (stats) this.#addStatistics(record, activity, stats);
    else if (outcome !== undefined && durationMs !== undefined) this.#addLine(record, activity);
  }

  get services(): string[] {
    return [...this.#services.keys()].sort();
  }

  /** From the statistics of a route or job, if they are of enough requests to mean something. */
  usual(service: string, subject: Subject): Usual | undefined {
    const series = this.#services.get(service)?.stats.series.get(keyOf(subject));
    if (!series || series.distribution.count < MIN_FOR_USUAL) return undefined;
    const { p50Ms, p99Ms, count } = series.distribution.figures();
    return { p50Ms, p99Ms, count };
  }

  /** Of one service, or of all. Rows come by total time, largest first. */
  report(only?: string): OverviewReport {
    const services = [...this.#services].filter(([name]) => !only || name === only);
    const { focus } = this.#scope;
    const rows: SeriesRow[] = [];
    const totals = new Distribution();
    const sources = services.flatMap(([, service]) => this.#sourcesOf(service));
    const from = Math.min(...sources.map(([summary]) => summary.from));
    const to = Math.max(...sources.map(([summary]) => summary.to));
    for (const [name, service] of services) {
      for (const [, basis, series] of this.#sourcesOf(service)) {
        for (const { subject, distribution, estimated, trend } of series) {
          const poolWait = isPoolWait(subject.activity, subject.name) || undefined;
          const figures = distribution.figures();
          rows.push({
            service: name,
            ...subject,
            basis,
            ...figures,
            estimated,
            poolWait,
            trend: trend?.points(from, to),
          });
          const isCharted = focus ? isInFocus(focus, subject) : subject.activity === 'request';
          if (isCharted) totals.merge(distribution);
        }
      }
    }
    const namesWhere = (applies: (service: Service) => boolean): string[] =>
      services.flatMap(([name, service]) => (applies(service) ? name : [])).sort();
    const timelines = (isLogged: (charted: Coverage) => boolean): Timeline[] =>
      services.map(
        ([, { hasStats, charted, logged, stats }]) =>
          (!hasStats || isLogged(charted) ? logged : stats).timeline,
      );
    return {
      rows: rows.sort((a, b) => b.totalMs - a.totalMs),
      totals: totals.figures(),
      chart: Timeline.chart(
        timelines(({ isComplete }) => isComplete),
        timelines(({ loggedErrors, countedErrors }) => loggedErrors >= countedErrors),
      ),
      from: from > to ? undefined : from,
      to: from > to ? undefined : to,
      servicesWithoutStats: namesWhere(({ hasStats }) => !hasStats),
      fairRoutes: services.flatMap(([service, { hasStats, ordinary }]) =>
        hasStats ? [] : [...ordinary.routes].map((name) => ({ service, name })),
      ),
      servicesBehind: namesWhere(
        (each) => each.hasStats && each.lastLogged > each.lastCounted + CLOCK_SLACK_MS,
      ),
      slowdowns: this.#slowdowns.list(only),
    };
  }

  #sourcesOf(service: Service): [Summary, SeriesRow['basis'], Series[]][] {
    const { stats, logged, hasStats, requests } = service;
    const [counted, lines] = [[...stats.series.values()], [...logged.series.values()]];
    if (!hasStats) return [[logged, 'logged', lines]];
    if (!this.#period || !requests.isComplete) return [[stats, 'stats', counted]];
    const calls = counted.filter(({ subject }) => subject.activity !== 'request');
    return calls.length === 0
      ? [[logged, 'lines', lines]]
      : [
          [logged, 'lines', lines],
          [stats, 'stats', calls],
        ];
  }

  #addStatistics(record: LogRecord, activity: ActivityKind, stats: Statistics): void {
    const { time } = record;
    const service = this.#serviceOf(record);
    if (!service.hasStats) this.#dropStandIns(service);
    service.hasStats = true;
    service.lastCounted = Math.max(service.lastCounted, time);
    const isCharted = this.#isCharted(record, activity);
    if (activity === 'request') service.requests.addStatistics(stats);
    if (isCharted) service.charted.addStatistics(stats);

    const intervalMs = Math.min(stats.intervalMs, Math.abs(time));
    if (this.#period && !touches(this.#period, time, intervalMs)) return;
    const subject = subjectOf(record, activity);
    const series = this.#seriesOf(service.stats, subject);
    series.distribution.addStatistics(stats);
    series.trend?.add(time - intervalMs / 2, stats.count, stats.sumMs);
    if (stats.estimated) series.estimated = true;
    if (subject.location && series.subject.location && time >= service.stats.to) {
      series.subject = subject;
    }
    service.stats.cover(time - intervalMs, time);
    if (isCharted) service.stats.timeline.during(time, intervalMs).addStatistics(stats);
  }

  #addLine(record: LogRecord, activity: ActivityKind): void {
    const { time } = record;
    const service = this.#serviceOf(record);
    const isCharted = this.#isCharted(record, activity);
    if (!service.hasStats) service.ordinary.accept(record);
    if (activity === 'request') service.requests.addLine(record);
    if (isCharted) service.charted.addLine(record);

    if (this.#period && !isWithin(this.#period, time)) return;
    if (time > service.lastLogged) service.lastLogged = time;
    if (isCharted) addClosing(service.logged.timeline.at(time), record);
    if (service.hasStats && !(this.#period && activity === 'request')) return;
    const series = this.#seriesOf(service.logged, subjectOf(record, activity));
    addClosing(series.distribution, record);
    series.trend?.add(time, 1, record.durationMs!);
    service.logged.cover(time, time);
  }

  #isCharted(record: LogRecord, activity: ActivityKind): boolean {
    const { focus, isUncharted } = this.#scope;
    if (isUncharted) return false;
    if (!focus) return activity === 'request';
    return (
      clip(record.source) === focus.name && isInFocus(focus, locatedSubjectOf(record, activity))
    );
  }

  #serviceOf(record: LogRecord): Service {
    let name = clip(record.service);
    const known = this.#services.get(name);
    if (known) return known;
    if (this.#services.size >= MAX_SERVICES) name = OTHER;
    if (!this.#services.has(name)) this.#services.set(name, new Service());
    return this.#services.get(name)!;
  }

  #dropStandIns({ logged }: Service): void {
    for (const [key, { subject }] of logged.series) {
      if (this.#period && subject.activity === 'request') continue;
      logged.series.delete(key);
      this.#room.logged[groupOf(subject)]++;
    }
  }

  #seriesOf(summary: Summary, subject: Subject): Series {
    const key = keyOf(subject);
    const known = summary.series.get(key);
    if (known) return known;
    const room = this.#room[summary.basis];
    const isOther = subject.name === OTHER && !subject.system && !subject.location;
    if (room[groupOf(subject)] <= 0 && !isOther) {
      return this.#seriesOf(summary, { activity: subject.activity, name: OTHER });
    }
    room[groupOf(subject)]--;
    const hasTrend = subject.activity === 'request' && !this.#scope.isUncharted;
    const trend = hasTrend ? new Trend() : undefined;
    const series = { subject, distribution: new Distribution(), trend };
    summary.series.set(key, series);
    return series;
  }
}

function groupOf({ activity }: Subject): 'queries' | 'others' {
  return activity === 'query' ? 'queries' : 'others';
}

export function addClosing(distribution: Distribution, record: LogRecord): void {
  distribution.addOne(record.durationMs!, record.outcome === 'failure', isOvertime(record));
}

/** Of a closing record. One that failed slowly has the threshold but not the kind. */
export function isOvertime(record: LogRecord): boolean {
  return record.kind === 'overtime' || record.thresholdMs !== undefined;
}
