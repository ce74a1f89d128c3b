import { ITEM } from './envelope.js';
import { DATA, METRIC } from './metric-fields.js';
import { fieldsOf, type Field } from './protobuf-reader.js';
import { encoded, type ProtobufWriter } from './protobuf-writer.js';

/** Encoded spans, log records or metrics. */
export interface Batch {
  readonly items: Buffer;
  /** Of metrics, their points. */
  readonly count: number;
  /** Rises with each batch that is sealed. */
  readonly number: number;
}

/** Cuts a batch of more than one item in two. Each half owns its bytes. */
export type Halve = (batch: Batch) => [Batch, Batch];

export function joined(run: readonly Batch[]): Batch {
  if (run.length === 1) return run[0]!;
  return {
    items: Buffer.concat(run.map(({ items }) => items)),
    count: run.reduce((sum, { count }) => sum + count, 0),
    number: run.reduce((least, { number }) => Math.min(least, number), Infinity),
  };
}

function halves(fields: Field[]): [Field[], Field[]] {
  const middle = fields.length >> 1;
  return [fields.slice(0, middle), fields.slice(middle)];
}

function bytesOf(fields: Field[]): Buffer {
  return Buffer.concat(fields.map(({ whole }) => whole));
}

export const halveItems: Halve = ({ items, number }) =>
  halves(fieldsOf(items)).map((half) => ({
    items: bytesOf(half),
    count: half.length,
    number,
  })) as [Batch, Batch];

const isData = ({ tag }: Field): boolean => tag === METRIC.sum || tag === METRIC.histogram;
const isPoint = ({ tag }: Field): boolean => tag === DATA.points;

/** A Metric taken apart, so that it can be written again with some of its points. */
class MetricParts {
  readonly points: Field[];
  private readonly heading: Buffer;
  private readonly dataTag: number;
  private readonly temporality: Buffer;

  constructor(metric: Field) {
    const fields = fieldsOf(metric.value as Buffer);
    const data = fields.find(isData)!;
    const inData = fieldsOf(data.value as Buffer);
    this.points = inData.filter(isPoint);
    this.heading = bytesOf(fields.filter((field) => field !== data));
    this.dataTag = data.tag;
    this.temporality = bytesOf(inData.filter((field) => !isPoint(field)));
  }

  write(writer: ProtobufWriter, kept: ReadonlySet<Field>): void {
    const points = this.points.filter((point) => kept.has(point));
    if (points.length === 0) return;
    const metric = writer.begin(ITEM);
    writer.raw(this.heading);
    const data = writer.begin(this.dataTag);
    for (const { whole } of points) writer.raw(whole);
    writer.raw(this.temporality);
    writer.end(data);
    writer.end(metric);
  }
}

export const halveMetrics: Halve = ({ items, number }) => {
  const metrics = fieldsOf(items).map((metric) => new MetricParts(metric));
  return halves(metrics.flatMap(({ points }) => points)).map((half) => {
    const kept = new Set(half);
    const bytes = encoded((writer) => metrics.forEach((metric) => metric.write(writer, kept)));
    return { items: bytes, count: half.length, number };
  }) as [Batch, Batch];
};
