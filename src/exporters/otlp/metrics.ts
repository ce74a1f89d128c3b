import { wallNow } from '../../activity/clock.js';
import type { SeriesKey } from '../../activity/detail.js';
import type { ActivityKind, Value } from '../../activity/record.js';
import { BOUNDS_S } from '../../recording/histogram.js';
import type { Series } from '../../recording/series.js';
import { OVERFLOW } from '../../recording/statistics.js';
import { writeAttributes } from './attributes.js';
import { ITEM } from './envelope.js';
import { delimitedTag, fixed64Tag, varintTag, type ProtobufWriter } from './protobuf-writer.js';

const METRIC = {
  name: delimitedTag(1),
  description: delimitedTag(2),
  unit: delimitedTag(3),
  sum: delimitedTag(7),
  histogram: delimitedTag(9),
};
/** The fields of both Sum and Histogram. */
const DATA = { points: delimitedTag(1), temporality: varintTag(2), isMonotonic: varintTag(3) };
const POINT = { startTime: fixed64Tag(2), time: fixed64Tag(3) };
const NUMBER_POINT = { int: fixed64Tag(6), attributes: delimitedTag(7) };
const HISTOGRAM_POINT = {
  count: fixed64Tag(4),
  sum: fixed64Tag(5),
  bucketCounts: delimitedTag(6),
  bounds: delimitedTag(7),
  attributes: delimitedTag(9),
  min: fixed64Tag(11),
  max: fixed64Tag(12),
};
const CUMULATIVE = 2;
const HTTP_BOUNDS = BOUNDS_S.filter((bound) => bound >= 0.005);
/** The conventions' bounds, in seconds. Each is one of `BOUNDS_S`. */
const BOUNDS: Record<ActivityKind, readonly number[]> = {
  request: HTTP_BOUNDS,
  client: HTTP_BOUNDS,
  query: [0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10],
  call: BOUNDS_S,
  task: BOUNDS_S,
};

type Heading = readonly [name: string, unit: string, description: string];

const HISTOGRAMS: [Heading, ActivityKind[]][] = [
  [['http.server.request.duration', 's', 'Duration of HTTP server requests.'], ['request']],
  [['http.client.request.duration', 's', 'Duration of HTTP client requests.'], ['client']],
  [['db.client.operation.duration', 's', 'Duration of database client operations.'], ['query']],
  [
    ['overtime.call.duration', 's', 'Duration of timed calls and tasks.'],
    ['call', 'task'],
  ],
];
const COUNTERS: [Heading, 'errors' | 'overtime'][] = [
  [['overtime.activity.errors', '{activity}', 'Activities that failed.'], 'errors'],
  [
    ['overtime.activity.overtime', '{activity}', 'Activities that passed their threshold.'],
    'overtime',
  ],
];

/** A series summed over all intervals so far. */
interface Total {
  readonly key: SeriesKey;
  readonly startTime: number;
  readonly bounded: number[];
  count: number;
  errors: number;
  overtime: number;
  sumMs: number;
  minMs: number;
  maxMs: number;
}

function attributesOf({ key, errors }: Total): Record<string, Value | undefined> {
  const { kind, name, detail } = key;
  if (name === OVERFLOW) return { 'otel.metric.overflow': true, 'overtime.activity': kind };
  return (
    detail?.attributes(errors > 0) ?? { 'code.function.name': name, 'overtime.activity': kind }
  );
}

function packed(values: readonly number[], as: 'double' | 'fixed64'): Buffer {
  const bytes = Buffer.alloc(values.length * 8);
  for (const [index, value] of values.entries()) {
    if (as === 'double') bytes.writeDoubleLE(value, index * 8);
    else bytes.writeBigUInt64LE(BigInt(value), index * 8);
  }
  return bytes;
}

function writeHistogramPoint(writer: ProtobufWriter, total: Total): void {
  const bounds = BOUNDS[total.key.kind];
  const counts = Array.from({ length: bounds.length + 1 }, () => 0);
  for (const [index, count] of total.bounded.entries()) {
    counts[bounds.filter((bound) => bound < (BOUNDS_S[index] ?? Infinity)).length]! += count;
  }
  writeAttributes(writer, HISTOGRAM_POINT.attributes, attributesOf(total));
  writer.fixed64(HISTOGRAM_POINT.count, total.count);
  writer.double(HISTOGRAM_POINT.sum, total.sumMs / 1000);
  writer.double(HISTOGRAM_POINT.min, total.minMs / 1000);
  writer.double(HISTOGRAM_POINT.max, total.maxMs / 1000);
  for (const [tag, bytes] of [
    [HISTOGRAM_POINT.bucketCounts, packed(counts, 'fixed64')],
    [HISTOGRAM_POINT.bounds, packed(bounds, 'double')],
  ] as const) {
    writer.uint(tag, bytes.length);
    writer.raw(bytes);
  }
}

/** Keeps cumulative totals, which is what Prometheus needs and which survive a lost export. */
export class MetricTotals {
  private readonly totals = new Map<Series, Total>();
  private intervalStart = wallNow();
  private time = this.intervalStart;

  add(used: readonly Series[], time: number): void {
    this.intervalStart = this.time;
    this.time = time;
    for (const series of used) {
      const total = this.totals.get(series) ?? this.newTotal(series);
      const added = series.total();
      total.count += added.count;
      total.errors += added.count - series.passed.count;
      total.overtime += added.overtime;
      total.sumMs += added.sumMs;
      total.minMs = Math.min(total.minMs, added.minMs);
      total.maxMs = Math.max(total.maxMs, added.maxMs);
      for (const [index, count] of added.bounded.entries()) total.bounded[index]! += count;
    }
  }

  /** Encodes every metric, and returns the number of points. */
  write(writer: ProtobufWriter): number {
    const all = [...this.totals.values()];
    let points = 0;
    for (const [heading, kinds] of HISTOGRAMS) {
      const totals = all.filter(({ key }) => kinds.includes(key.kind));
      points += this.writeMetric(writer, heading, METRIC.histogram, totals, (total) =>
        writeHistogramPoint(writer, total),
      );
    }
    for (const [heading, field] of COUNTERS) {
      const totals = all.filter((total) => total[field] > 0);
      points += this.writeMetric(writer, heading, METRIC.sum, totals, (total) => {
        writeAttributes(writer, NUMBER_POINT.attributes, {
          ...attributesOf(total),
          'overtime.activity': total.key.kind,
        });
        writer.fixed64(NUMBER_POINT.int, total[field]);
      });
    }
    return points;
  }

  private newTotal(series: Series): Total {
    const total: Total = {
      key: series.key,
      startTime: this.intervalStart,
      bounded: Array.from(series.passed.bounded, () => 0),
      ...{ count: 0, errors: 0, overtime: 0, sumMs: 0, minMs: Infinity, maxMs: 0 },
    };
    this.totals.set(series, total);
    return total;
  }

  private writeMetric(
    writer: ProtobufWriter,
    [name, unit, description]: Heading,
    dataTag: number,
    totals: Total[],
    writePoint: (total: Total) => void,
  ): number {
    if (totals.length === 0) return 0;
    const metric = writer.begin(ITEM);
    writer.string(METRIC.name, name);
    writer.string(METRIC.description, description);
    writer.string(METRIC.unit, unit);
    const data = writer.begin(dataTag);
    for (const total of totals) {
      const point = writer.begin(DATA.points);
      writer.time(POINT.startTime, total.startTime);
      writer.time(POINT.time, this.time);
      writePoint(total);
      writer.end(point);
    }
    writer.uint(DATA.temporality, CUMULATIVE);
    if (dataTag === METRIC.sum) writer.uint(DATA.isMonotonic, 1);
    writer.end(data);
    writer.end(metric);
    return totals.length;
  }
}
