import type { ActivityKind } from '../../activity/record.js';
import { BOUNDS_S } from '../../recording/histogram.js';
import type { Temporality } from '../../profiles/otlp-environment.js';
import { writeAttributes } from './attributes.js';
import { ITEM } from './envelope.js';
import {
  DATA,
  HISTOGRAM_POINT,
  METRIC,
  NUMBER_POINT,
  POINT,
  TEMPORALITIES,
} from './metric-fields.js';
import type { ProtobufWriter } from './protobuf-writer.js';

const HTTP_BOUNDS = BOUNDS_S.filter((bound) => bound >= 0.005);
/** The conventions' bounds, in seconds. Each is one of `BOUNDS_S`. */
const BOUNDS: Record<ActivityKind, readonly number[]> = {
  request: HTTP_BOUNDS,
  client: HTTP_BOUNDS,
  query: [0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10],
  call: BOUNDS_S,
  task: BOUNDS_S,
};

export type Labels = Record<string, string | number | boolean | undefined>;

export interface Instrument {
  readonly name: string;
  readonly unit: string;
  readonly description: string;
}

export interface Durations {
  readonly kind: ActivityKind;
  sumMs: number;
  minMs: number;
  maxMs: number;
  /** By `BOUNDS_S`. */
  readonly bounded: number[];
}

/** The value of a counter or, with `durations`, of a histogram. */
export interface Point {
  readonly labels: Labels;
  readonly startTime: number;
  count: number;
  readonly durations?: Durations | undefined;
}

/** Points of one instrument at one time. There is at least one. */
export interface Metric {
  readonly instrument: Instrument;
  readonly temporality: Temporality;
  readonly time: number;
  readonly points: readonly Point[];
}

export function noDurations(kind: ActivityKind): Durations {
  const bounded = Array.from({ length: BOUNDS_S.length + 1 }, () => 0);
  return { kind, sumMs: 0, minMs: Infinity, maxMs: 0, bounded };
}

function writePacked(
  writer: ProtobufWriter,
  tag: number,
  values: readonly number[],
  as: 'double' | 'fixed64',
): void {
  const bytes = Buffer.alloc(values.length * 8);
  for (const [index, value] of values.entries()) {
    if (as === 'double') bytes.writeDoubleLE(value, index * 8);
    else bytes.writeBigUInt64LE(BigInt(value), index * 8);
  }
  writer.uint(tag, bytes.length);
  writer.raw(bytes);
}

function writeHistogram(writer: ProtobufWriter, count: number, durations: Durations): void {
  const bounds = BOUNDS[durations.kind];
  const counts = Array.from({ length: bounds.length + 1 }, () => 0);
  let bucket = 0;
  for (const [index, inBound] of durations.bounded.entries()) {
    counts[bucket]! += inBound;
    if (BOUNDS_S[index] === bounds[bucket]) bucket++;
  }
  writer.fixed64(HISTOGRAM_POINT.count, count);
  writer.double(HISTOGRAM_POINT.sum, durations.sumMs / 1000);
  if (count > 0) {
    writer.double(HISTOGRAM_POINT.min, durations.minMs / 1000);
    writer.double(HISTOGRAM_POINT.max, durations.maxMs / 1000);
  }
  writePacked(writer, HISTOGRAM_POINT.bucketCounts, counts, 'fixed64');
  writePacked(writer, HISTOGRAM_POINT.bounds, bounds, 'double');
}

/** Encodes a Metric, and returns the number of its points. */
export function writeMetric(writer: ProtobufWriter, metric: Metric): number {
  const { instrument, temporality, time, points } = metric;
  const isSum = points[0]!.durations === undefined;
  const start = writer.begin(ITEM);
  writer.string(METRIC.name, instrument.name);
  writer.string(METRIC.description, instrument.description);
  writer.string(METRIC.unit, instrument.unit);
  const data = writer.begin(isSum ? METRIC.sum : METRIC.histogram);
  for (const { labels, startTime, count, durations } of points) {
    const point = writer.begin(DATA.points);
    writer.time(POINT.startTime, startTime);
    writer.time(POINT.time, time);
    writeAttributes(writer, (isSum ? NUMBER_POINT : HISTOGRAM_POINT).attributes, labels);
    if (durations === undefined) writer.fixed64(NUMBER_POINT.int, count);
    else writeHistogram(writer, count, durations);
    writer.end(point);
  }
  writer.uint(DATA.temporality, TEMPORALITIES[temporality]);
  if (isSum) writer.uint(DATA.isMonotonic, 1);
  writer.end(data);
  writer.end(start);
  return points.length;
}
