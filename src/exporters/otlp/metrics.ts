import { wallNow } from '../../activity/clock.js';
import type { SeriesKey } from '../../activity/detail.js';
import type { ActivityKind } from '../../activity/record.js';
import type { Temporality } from '../../profiles/otlp-environment.js';
import type { Histogram } from '../../recording/histogram.js';
import { OVERFLOW } from '../../recording/known-sites.js';
import type { Series } from '../../recording/series.js';
import {
  noDurations,
  type Instrument,
  type Labels,
  type Metric,
  type Point,
} from './metric-points.js';

/** Stores keep whole milliseconds, and refuse two values of a series in one of them. */
const MIN_INTERVAL_MS = 3;
/** Puts a starting zero in a millisecond of its own, within its interval. */
const ZERO_AFTER_MS = 1.5;

const duration = (name: string, description: string): Instrument => ({
  name,
  unit: 's',
  description,
});
const counter = (name: string, description: string): Instrument => ({
  name,
  unit: '{activity}',
  description,
});

const CALLS = duration('overtime.call.duration', 'Duration of timed calls and tasks.');
const DURATIONS: Record<ActivityKind, Instrument> = {
  request: duration('http.server.request.duration', 'Duration of HTTP server requests.'),
  client: duration('http.client.request.duration', 'Duration of HTTP client requests.'),
  query: duration('db.client.operation.duration', 'Duration of database client operations.'),
  call: CALLS,
  task: CALLS,
};
const ERRORS = counter('overtime.activity.errors', 'Activities that failed.');
const OVERTIME = counter('overtime.activity.overtime', 'Activities that passed their threshold.');

function labelsOf({ kind, name, file, detail }: SeriesKey): Labels {
  if (name === OVERFLOW) return { 'otel.metric.overflow': true, 'overtime.activity': kind };
  // Without the line, which would begin a new series with each edit of the file.
  const ofCall = { 'code.function.name': name, 'code.file.path': file, 'overtime.activity': kind };
  return detail?.attributes() ?? ofCall;
}

function atZero(point: Point): Point {
  return { ...point, count: 0, durations: point.durations && noDurations(point.durations.kind) };
}

/**
 * Turns the statistics of each interval into metrics. Points are kept by their labels, as a store
 * keeps them, so two of our series that it could not tell apart become one.
 */
export class MetricTotals {
  private readonly totals = new Map<Instrument, Map<string, Point>>();
  private intervalStart = wallNow();
  private isFirstInterval = true;

  constructor(private readonly temporality: Temporality) {}

  /** What to send for the interval that ends at `end`, in the order of time. */
  collect(used: readonly Series[], end: number, intervalMs: number): Metric[] {
    // An exporter that this one replaces had its last interval after this one was made.
    if (this.isFirstInterval) this.intervalStart = Math.max(this.intervalStart, end - intervalMs);
    this.isFirstInterval = false;
    const { temporality, intervalStart } = this;
    for (const { key, passed, failures } of used) {
      const labels = labelsOf(key);
      this.add(key.kind, labels, passed, false);
      for (const [type, histogram] of failures)
        this.add(key.kind, { ...labels, 'error.type': type }, histogram, true);
    }
    // The wall clock may also have been set back.
    const time = Math.max(end, intervalStart + MIN_INTERVAL_MS);
    const metrics = [...this.totals].map(([instrument, points]) => {
      return { instrument, temporality, time, points: [...points.values()] };
    });
    this.intervalStart = time;
    if (temporality === 'delta') this.totals.clear();
    return temporality === 'delta' ? metrics : [...zerosOf(metrics, intervalStart), ...metrics];
  }

  private add(kind: ActivityKind, labels: Labels, added: Histogram, hasFailed: boolean): void {
    if (added.count === 0) return;
    const point = this.pointOf(DURATIONS[kind], labels, kind);
    const durations = point.durations!;
    point.count += added.count;
    durations.sumMs += added.sumMs;
    durations.minMs = Math.min(durations.minMs, added.minMs);
    durations.maxMs = Math.max(durations.maxMs, added.maxMs);
    for (const [index, count] of added.bounded.entries()) durations.bounded[index]! += count;
    const ofCounter = { ...labels, 'overtime.activity': kind };
    if (hasFailed) this.pointOf(ERRORS, ofCounter).count += added.count;
    if (added.overtime > 0) this.pointOf(OVERTIME, ofCounter).count += added.overtime;
  }

  private pointOf(instrument: Instrument, labels: Labels, timed?: ActivityKind): Point {
    if (!this.totals.has(instrument)) this.totals.set(instrument, new Map());
    const points = this.totals.get(instrument)!;
    const id = JSON.stringify(labels);
    if (!points.has(id)) {
      const durations = timed && noDurations(timed);
      points.set(id, { labels, startTime: this.intervalStart, count: 0, durations });
    }
    return points.get(id)!;
  }
}

/** A rate is taken between two points, so without a zero before it a series' first burst is missed. */
function zerosOf(metrics: readonly Metric[], intervalStart: number): Metric[] {
  return metrics
    .map((metric) => ({
      ...metric,
      time: intervalStart + ZERO_AFTER_MS,
      points: metric.points.filter(({ startTime }) => startTime === intervalStart).map(atZero),
    }))
    .filter(({ points }) => points.length > 0);
}
