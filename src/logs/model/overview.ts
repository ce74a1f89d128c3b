import type { ActivityKind, LogRecord } from '../../activity/record.js';
import { clip } from './clip.js';
import { Distribution, type Figures } from './distribution.js';
import { type Chart, Timeline } from './timeline.js';

export const MAX_SERIES = 5000;
const MAX_SERVICES = 200;
/** A request's times follow the clock as it was when the request began. */
const CLOCK_SLACK_MS = 10;
const ACTIVITIES: readonly string[] = ['request', 'call', 'client', 'query', 'task'];
/** Takes in whatever comes after a limit is reached. */
const OTHER = '(other)';

/** A route or a call site of one service. */
export interface SeriesRow extends Figures {
  readonly service: string;
  readonly activity: ActivityKind;
  readonly name: string;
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
  readonly series = new Map<string, Map<string, Distribution>>();
  readonly timeline = new Timeline();
  size = 0;
  from = Infinity;
  to = -Infinity;
  lastUncounted = -Infinity;

  constructor(readonly basis: SeriesRow['basis']) {}
}

/**
 * Figures by route and call site. They come from a service's `stats` records; only for as long as
 * it has none do its logged activities stand in.
 */
export class Overview {
  readonly #services = new Map<string, Summary>();
  readonly #seriesCount = { stats: 0, logged: 0 };

  accept(record: LogRecord): void {
    const { stats, activity, durationMs, outcome, time } = record;
    const isClosing = outcome !== undefined && durationMs !== undefined;
    if (!activity || !(stats || isClosing)) return;
    const summary = this.#summaryOf(record.service, stats ? 'stats' : 'logged');
    if (!stats && summary.basis === 'stats') {
      summary.lastUncounted = Math.max(summary.lastUncounted, time);
      return;
    }

    const distribution = this.#seriesOf(summary, activity, record.source);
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
      for (const [activity, byName] of series as Map<ActivityKind, Map<string, Distribution>>) {
        for (const [name, distribution] of byName) {
          rows.push({ service, activity, name, basis, ...distribution.figures() });
          if (activity === 'request') totals.merge(distribution);
        }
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
    if (known) this.#seriesCount.logged -= known.size;
    const summary = new Summary(basis);
    this.#services.set(name, summary);
    return summary;
  }

  #seriesOf(summary: Summary, activity: string, source: string): Distribution {
    const kind = ACTIVITIES.includes(activity) ? activity : 'call';
    let byName = summary.series.get(kind);
    if (!byName) summary.series.set(kind, (byName = new Map<string, Distribution>()));
    let name = clip(source);
    if (!byName.has(name) && this.#seriesCount[summary.basis] >= MAX_SERIES) name = OTHER;
    let distribution = byName.get(name);
    if (!distribution) {
      byName.set(name, (distribution = new Distribution()));
      summary.size++;
      this.#seriesCount[summary.basis]++;
    }
    return distribution;
  }
}

/** Of a closing record. One that failed slowly has the threshold but not the kind. */
export function isOvertime(record: LogRecord): boolean {
  return record.kind === 'overtime' || record.thresholdMs !== undefined;
}
