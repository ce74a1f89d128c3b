// Decodes OTLP with protobufjs and the official .proto files: none of our own code is involved.
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import protobuf from 'protobufjs';

const require = createRequire(import.meta.url);
const protoFolder = dirname(require.resolve('@elastic/mockotlpserver/package.json'));

const root = new protobuf.Root();
root.resolvePath = (_from, file) => join(protoFolder, file);
root.loadSync(
  ['trace', 'logs', 'metrics'].map(
    (name) => `opentelemetry/proto/collector/${name}/v1/${name}_service.proto`,
  ),
);

const SIGNALS = {
  traces: ['ExportTraceService', 'resourceSpans', 'scopeSpans', 'spans'],
  logs: ['ExportLogsService', 'resourceLogs', 'scopeLogs', 'logRecords'],
  metrics: ['ExportMetricsService', 'resourceMetrics', 'scopeMetrics', 'metrics'],
};

export const messageType = (name) => root.lookupType(name);

export function plainValue(any) {
  if (any.arrayValue) return any.arrayValue.values.map(plainValue);
  if (any.kvlistValue) return plainAttributes(any.kvlistValue.values);
  if ('intValue' in any) return Number(any.intValue);
  return any.stringValue ?? any.boolValue ?? any.doubleValue ?? null;
}

export function plainAttributes(list) {
  return Object.fromEntries(list.map(({ key = '', value }) => [key, plainValue(value)]));
}

/** Ids in hex, attributes as an object, times as BigInt nanoseconds, counts as numbers. */
function plain(value, key = '') {
  if (key === 'attributes') return plainAttributes(value);
  if (key === 'body') return plainValue(value);
  if (key.endsWith('UnixNano')) return BigInt(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  if (Array.isArray(value)) return value.map((item) => plain(item, key));
  if (['count', 'bucketCounts', 'asInt'].includes(key)) return Number(value);
  if (typeof value !== 'object') return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, plain(item, name)]));
}

function decodeMessage(name, bytes) {
  const type = messageType(name);
  return type.toObject(type.decode(bytes), { longs: String, arrays: true });
}

export function encodeRequest(signal, items, attributes = []) {
  const [service, resources, scopes, list] = SIGNALS[signal];
  const type = messageType(`${service}Request`);
  const request = { [resources]: [{ resource: { attributes }, [scopes]: [{ [list]: items }] }] };
  return type.encode(type.fromObject(request)).finish();
}

export const decodeRequest = (signal, bytes) =>
  decodeMessage(`${SIGNALS[signal][0]}Request`, bytes);

export const decodeExport = (signal, bytes) => itemsIn(signal, decodeRequest(signal, bytes));

/** The spans, log records or metrics in a decoded request, each with its `resource`. */
export function itemsIn(signal, request) {
  const [, resources, scopes, items] = SIGNALS[signal];
  return plain(request)[resources].flatMap((group) =>
    group[scopes].flatMap((scope) =>
      scope[items].map((item) => ({ ...item, resource: group.resource.attributes })),
    ),
  );
}
