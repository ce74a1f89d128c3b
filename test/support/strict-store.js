// What real back ends refuse, in one place. The limits are Datadog's for a request, Loki's for a log
// line, the specification's for a span, and Prometheus's for the points of a series.
import { gunzipSync } from 'node:zlib';
import { decodeRequest, itemsIn } from './otlp-decoder.js';

export const MAX_REQUEST_BYTES = 500_000;
const MAX_ATTRIBUTES = 128;
const MAX_METADATA_BYTES = 64 * 1024;
/** Loki makes metadata of these fields of a record too, and of the scope's name and version. */
const LOG_FIELDS = [
  ...['observedTimeUnixNano', 'severityNumber', 'severityText', 'droppedAttributesCount'],
  ...['flags', 'traceId', 'spanId'],
];
const DELTA = 1;

export class Refusal extends Error {
  constructor(message, status = 400) {
    super(message);
    this.status = status;
  }
}

function refuseIf(isWrong, message) {
  if (isWrong) throw new Refusal(message);
}

/** Looks at every list of keys and values, however deep, before the decoder makes objects of them. */
function checkKeys(node) {
  if (typeof node !== 'object' || node instanceof Uint8Array) return;
  for (const list of [node.attributes, node.kvlistValue?.values]) {
    const keys = (list ?? []).map(({ key = '' }) => key);
    const twice = new Set(keys).size < keys.length && keys.find((k, at) => keys.indexOf(k) < at);
    refuseIf(twice !== false, `duplicate attribute key ${twice}`);
    refuseIf(list === node.attributes && keys.includes(''), 'empty attribute key');
  }
  for (const inner of Object.values(node)) checkKeys(inner);
}

function flatten(attributes, prefix = '') {
  return Object.entries(attributes).flatMap(([key, value]) =>
    value?.constructor === Object
      ? flatten(value, `${prefix}${key}_`)
      : prefix + key + (typeof value === 'string' ? value : JSON.stringify(value)),
  );
}

function checkSpan({ name, traceId, spanId, attributes, events, ...span }) {
  refuseIf(traceId?.length !== 32 || spanId?.length !== 16, `invalid ids in ${name}`);
  refuseIf(!(span.endTimeUnixNano >= span.startTimeUnixNano), `${name} ends before it starts`);
  for (const each of [attributes, ...events.map((event) => event.attributes)]) {
    const { length } = Object.keys(each);
    refuseIf(length > MAX_ATTRIBUTES, `too many attributes: ${length} in ${name}`);
  }
}

function checkLog(log) {
  const metadata = [...flatten(log.attributes), ...flatten(log.resource)];
  const count = metadata.length + LOG_FIELDS.filter((field) => log[field]).length + 2;
  refuseIf(count > MAX_ATTRIBUTES, `too many attributes: ${count} in a log record, flattened`);
  const bytes = Buffer.byteLength(metadata.join(''));
  refuseIf(bytes > MAX_METADATA_BYTES, `attributes too large: ${bytes} bytes in a log record`);
}

const sorted = (object) => JSON.stringify(Object.entries(object).toSorted());

function identityOf(resource) {
  return ['namespace', 'name', 'instance.id'].map((key) => resource[`service.${key}`]).join('/');
}

function pointsOf({ name, resource, sum, histogram }) {
  const { dataPoints, aggregationTemporality } = sum ?? histogram;
  const identity = identityOf(resource);
  return dataPoints.map((point) => ({
    id: `${identity} ${name} ${sorted(point.attributes)}`,
    identity,
    writer: sorted(resource),
    name,
    labels: point.attributes,
    isDelta: aggregationTemporality === DELTA,
    start: point.startTimeUnixNano,
    time: point.timeUnixNano,
    value: point.count ?? point.asInt ?? 0,
    buckets: point.bucketCounts ?? [],
  }));
}

function checkFollows(last, point) {
  const { id, start, time, value, buckets } = point;
  const isAnew = start !== last.start;
  if (!point.isDelta && isAnew && start < last.time && last.start < time)
    throw new Refusal(`two writers of ${id}`);
  // Stores keep milliseconds.
  refuseIf(time / 1_000_000n <= last.time / 1_000_000n, `point out of order in ${id}`);
  if (point.isDelta) return refuseIf(start < last.time, `two writers of ${id}: intervals overlap`);
  const falls = value < last.value || buckets.some((count, at) => count < last.buckets[at]);
  refuseIf(!isAnew && falls, `cumulative series falls from ${last.value} to ${value}: ${id}`);
}

/** A series that stops while a new one goes on from its start and its total has been relabelled. */
function checkIsNew(point, known) {
  if (point.isDelta || point.value === 0) return;
  const before = known.find(
    (other) =>
      other.start === point.start &&
      other.time < point.time &&
      other.name === point.name &&
      other.writer === point.writer &&
      other.value > 0 &&
      other.value <= point.value,
  );
  refuseIf(before, `cumulative series changes its labels: ${before?.id} to ${point.id}`);
}

/** Takes export requests as a strict back end would: whole, or not at all. */
export class StrictStore {
  /** The last point of each series. Its `total` adds up deltas, and the runs between restarts. */
  series = new Map();
  /** For each process that has sent metrics, its identity and the time that they cover. */
  #writers = new Map();
  /** A request that timed out comes again, and a store lets the very same point pass. */
  #taken = new Set();

  /** Returns the request's items, or throws a `Refusal`. */
  take(signal, headers, body) {
    refuseIf(headers['content-type'] !== 'application/x-protobuf', 'not protobuf');
    const bytes = headers['content-encoding'] === 'gzip' ? gunzipSync(body) : body;
    if (bytes.length > MAX_REQUEST_BYTES)
      throw new Refusal(`request too large: ${bytes.length} bytes`, 413);
    const request = decodeRequest(signal, bytes);
    checkKeys(request);
    const items = itemsIn(signal, request);
    refuseIf(items.length === 0, 'empty request');
    if (signal === 'metrics') this.#takePoints(items.flatMap(pointsOf));
    else items.forEach(signal === 'traces' ? checkSpan : checkLog);
    return items;
  }

  get pointCount() {
    return this.#taken.size;
  }

  /** What a query over all time would count, of the series whose labels pass `where`. */
  total(name, where = () => true) {
    return [...this.series.values()]
      .filter((each) => each.name === name && where(each.labels))
      .reduce((sum, { total }) => sum + total, 0);
  }

  #takePoints(points) {
    const [series, writers] = [new Map(this.series), new Map(this.#writers)];
    const firsts = [];
    const keyOf = ({ id, writer, start, time, value }) =>
      `${id} ${writer} ${start} ${time} ${value}`;
    for (const point of points.filter((each) => !this.#taken.has(keyOf(each)))) {
      const { id, start, time, value, buckets, identity, writer } = point;
      refuseIf(!(start <= time), `point starts after its time in ${id}`);
      const inBuckets = buckets.reduce((sum, count) => sum + count, 0);
      refuseIf(buckets.length > 0 && inBuckets !== value, `buckets do not add up in ${id}`);
      const life = { identity, start: writers.get(writer)?.start ?? start, time };
      writers.set(writer, life);
      for (const other of writers.values()) {
        const overlaps = other.start < life.time && life.start < other.time;
        refuseIf(
          other !== life && other.identity === identity && overlaps,
          `two writers as ${identity}`,
        );
      }
      const last = series.get(id);
      if (last === undefined) firsts.push(point);
      else checkFollows(last, point);
      const counted = !point.isDelta && last?.start === start ? last.value : 0;
      series.set(id, { ...point, total: (last?.total ?? 0) + value - counted });
    }
    const known = [...series.values()];
    for (const point of firsts) checkIsNew(point, known);
    [this.series, this.#writers] = [series, writers];
    for (const point of points) this.#taken.add(keyOf(point));
  }
}
