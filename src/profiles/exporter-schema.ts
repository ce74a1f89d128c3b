import * as v from 'valibot';
import { LAYOUT_HOLES, parseLayout } from '../format/text-line.js';
import {
  duration,
  filePath,
  flag,
  headerName,
  level,
  oneOf,
  setting,
  size,
  text,
  whole,
} from './value-schemas.js';

const HTTP_URL = 'a URL, such as "http://localhost:4318"';
const HEADER_VALUE = 'text without line breaks or characters beyond Latin-1';
const LAYOUT = `text with holes from ${LAYOUT_HOLES.map((hole) => `{${hole}}`).join(', ')}`;

export const httpUrl = v.pipe(
  v.string(HTTP_URL),
  v.trim(),
  v.regex(/^[hH][tT][tT][pP][sS]?:\/\//, HTTP_URL),
  v.url(HTTP_URL),
);
export const headerValue = v.pipe(
  v.string(HEADER_VALUE),
  v.regex(/^[\t\x20-\x7e\x80-\xff]*$/, HEADER_VALUE),
);

const ownLevel = setting(level, 'Records below this level do not go to this exporter.');
const format = oneOf(['text', 'json', 'ecs']);
const layout = setting(
  v.pipe(
    v.string(LAYOUT),
    v.nonEmpty(LAYOUT),
    v.check((given) => parseLayout(given) !== undefined, LAYOUT),
  ),
  'The form of a line of text. Default: "{time} {level} {requestId} {message}".',
);

const consoleSchema = v.strictObject({
  type: v.literal('console'),
  level: ownLevel,
  format: setting(format, 'Indented text (the default), JSON lines, or JSON lines in ECS.'),
  layout,
  stats: setting(
    flag,
    'Write the periodic stats records. Default: false, or true under "consoleFormat": "json".',
  ),
});

const fileSchema = v.strictObject({
  type: v.literal('file'),
  path: v.pipe(filePath, v.description('The log file, relative to this file.')),
  level: ownLevel,
  format: setting(format, 'JSON lines (the default), text, or JSON lines in ECS.'),
  layout,
  stats: setting(flag, 'Write the periodic stats records. Default: true for json.'),
  maxSize: setting(size(), 'The file is rotated at this size. Default: 10MB.'),
  maxFiles: setting(whole(1, 1000), 'The files kept, with the live one. Default: 7.'),
});

const otlpSchema = v.strictObject({
  type: v.literal('otlp'),
  level: ownLevel,
  endpoint: setting(
    httpUrl,
    'The base URL of an OTLP/HTTP receiver. Default: http://localhost:4318.',
  ),
  signals: setting(
    v.array(oneOf(['traces', 'logs', 'metrics'])),
    'What to send. Default: all three.',
  ),
  headers: setting(v.record(headerName, headerValue), 'Headers for every export request.'),
  compression: setting(oneOf(['gzip', 'none']), 'Default: none.'),
  temporality: setting(oneOf(['cumulative', 'delta']), 'Of the metrics. Default: cumulative.'),
  timeout: setting(duration(1), 'For one export request. Default: 10s.'),
  maxQueueSize: setting(size(), 'Encoded data that may wait for the receiver. Default: 32MB.'),
  certificate: setting(filePath, 'A PEM file of the authorities to trust.'),
  clientCertificate: setting(filePath, 'A PEM file, for mutual TLS.'),
  clientKey: setting(filePath, 'A PEM file, for mutual TLS.'),
  resource: setting(
    v.record(text, text),
    'Resource attributes, such as deployment.environment.name.',
  ),
});

const opentelemetrySchema = v.strictObject({ type: v.literal('opentelemetry') });

export const exporterSchema = v.variant('type', [
  consoleSchema,
  fileSchema,
  otlpSchema,
  opentelemetrySchema,
]);

export type ConsoleConfig = v.InferOutput<typeof consoleSchema>;
export type FileConfig = v.InferOutput<typeof fileSchema>;
export type OtlpConfig = v.InferOutput<typeof otlpSchema>;
export type ExporterConfig = v.InferOutput<typeof exporterSchema>;
