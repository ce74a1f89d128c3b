import type { ActivityKind, LogRecord } from '../../activity/record.js';
import { clip } from './clip.js';
import { Distribution, type Figures } from './distribution.js';
import { type Chart, Timeline } from './timeline.js';

export const MAX_SERIES = 5000;
/** Statements have room of their own, so that many of them cannot crowd the routes out. */
export const MAX_STATEMENTS = 2000;
/** The SDK cuts a statement at this length too, so no two that it tells apart become one. */
const MAX_STATEMENT_LENGTH = 2000;
const MAX_SERVICES = 200;
/** A request's times follow the clock as it was when the request began. */
const CLOCK_SLACK_MS = 10;
const ACTIVITIES: readonly string[] = ['request', 'call', 'client', 'query', 'task'];
/** Takes in whatever comes after a limit is reached. */
const OTHER = '(other)';

/** What the activities that are counted together have in common. */
interface Subject {
  readonly activity: ActivityKind;
  readonly name: string;
  /** Of queries only. */
  readonly system?: string | undefined;
  readonly statement?: string | undefined;
}

/** A route, a call site or a statement of one service. */
export interface SeriesRow extends Subject, Figures {
  readonly service: string;
  /** `logged` figures cover only the activities that were logged, which favours the bad ones. */
  readonly basis: 'stats' | 'logged';
}

export interface OverviewReport {
  readonly rows: SeriesRow[];
  /** All requests together. */
  readonly totals: Figures;
  readonly chart: Chart | undefined;
  /** The time that the figures cover. */
  readonly from: number | undefined;
  readonly to: number | undefined;
  readonly servicesWithoutStats: string[];
  /** Those that have logged activities since their last `stats` record, which are not counted. */
  readonly servicesBehind: string[];
}

/** The figures of one service, from one basis. */
class Summary {
  readonly series = new Map<string, { subject: Subject; distribution: Distribution }>();
  readonly timeline = new Timeline();
  from = Infinity;
  to = -Infinity;
  lastUncounted = -Infinity;

  constructor(readonly basis: SeriesRow['basis']) {}
}

/**
 * Figures by route, call site and statement. They come from a service's `stats` records; only for as long as
 * it has none do its logged activities stand in.
 */
export class Overview {
  readonly #services = new Map<string, Summary>();
  /** How many more series there is room for. */
  readonly #room = {
    stats: { queries: MAX_STATEMENTS, others: MAX_SERIES },
    logged: { queries: MAX_STATEMENTS, others: MAX_SERIES },
  };

  accept(record: LogRecord): void {
    const { stats, activity, durationMs, outcome, time } = record;
    const isClosing = outcome !== undefined && durationMs !== undefined;
    if (!activity || !(stats || isClosing)) return;
    const summary = this.#summaryOf(record.service, stats ? 'stats' : 'logged');
    if (!stats && summary.basis === 'stats') {
      summary.lastUncounted = Math.max(summary.lastUncounted, time);
      return;
    }

    const distribution = this.#seriesOf(summary, subjectOf(record, activity));
    const failed = outcome === 'failure';
    const overtime = isOvertime(record);
    if (stats) distribution.addStatistics(stats);
    else distribution.addOne(durationMs!, failed, overtime);

    const intervalMs = Math.min(stats?.intervalMs ?? 0, Math.abs(time));
    summary.from = Math.min(summary.from, time - intervalMs);
    summary.to = Math.max(summary.to, time);
    if (activity !== 'request') return;
    summary.timeline.add(
      time,
      intervalMs,
      stats ? [stats.count, stats.errors, stats.overtime] : [1, Number(failed), Number(overtime)],
    );
  }

  get services(): string[] {
    return [...this.#services.keys()].sort();
  }

  /** Of one service, or of all. Rows come by total time, largest first. */
  report(only?: string): OverviewReport {
    const services = [...this.#services].filter(([name]) => !only || name === only);
    const summaries = services.map(([, summary]) => summary);
    const rows: SeriesRow[] = [];
    const totals = new Distribution();
    for (const [service, { series, basis }] of services) {
      for (const { subject, distribution } of series.values()) {
        rows.push({ service, ...subject, basis, ...distribution.figures() });
        if (subject.activity === 'request') totals.merge(distribution);
      }
    }
    const namesWhere = (applies: (summary: Summary) => boolean): string[] =>
      services.flatMap(([name, summary]) => (applies(summary) ? name : [])).sort();
    const isEmpty = summaries.length === 0;
    return {
      rows: rows.sort((a, b) => b.totalMs - a.totalMs),
      totals: totals.figures(),
      chart: Timeline.chart(summaries.map((summary) => summary.timeline)),
      from: isEmpty ? undefined : Math.min(...summaries.map((summary) => summary.from)),
      to: isEmpty ? undefined : Math.max(...summaries.map((summary) => summary.to)),
      servicesWithoutStats: namesWhere(({ basis }) => basis === 'logged'),
      servicesBehind: namesWhere(({ lastUncounted, to }) => lastUncounted > to + CLOCK_SLACK_MS),
    };
  }

  #summaryOf(service: string, basis: SeriesRow['basis']): Summary {
    let name = clip(service);
    if (!this.#services.has(name) && this.#services.size >= MAX_SERVICES) name = OTHER;
    const known = this.#services.get(name);
    if (known && (known.basis === 'stats' || basis === 'logged')) return known;
    for (const { subject } of known?.series.values() ?? []) this.#room.logged[groupOf(subject)]++;
    const summary = new Summary(basis);
    this.#services.set(name, summary);
    return summary;
  }

  #seriesOf(summary: Summary, subject: Subject): Distribution {
    const { series, basis } = summary;
    const { activity, name, system, statement } = subject;
    const key = activity === 'query' ? JSON.stringify([name, system, statement]) : activity + name;
    const known = series.get(key);
    if (known) return known.distribution;
    const room = this.#room[basis];
    const isOther = name === OTHER && system === undefined;
    if (room[groupOf(subject)] <= 0 && !isOther) {
      return this.#seriesOf(summary, { activity, name: OTHER });
    }
    room[groupOf(subject)]--;
    const distribution = new Distribution();
    series.set(key, { subject, distribution });
    return distribution;
  }
}

function subjectOf({ source, db }: LogRecord, activity: ActivityKind): Subject {
  const name = clip(source);
  if (activity !== 'query')
    return { activity: ACTIVITIES.includes(activity) ? activity : 'call', name };
  const statement = clip(db?.statement, MAX_STATEMENT_LENGTH);
  return { activity, name, system: clip(db?.system), statement };
}

function groupOf({ activity }: Subject): 'queries' | 'others' {
  return activity === 'query' ? 'queries' : 'others';
}

/** Of a closing record. One that failed slowly has the threshold but not the kind. */
export function isOvertime(record: LogRecord): boolean {
  return record.kind === 'overtime' || record.thresholdMs !== undefined;
}
