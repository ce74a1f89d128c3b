import * as v from 'valibot';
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
} from './value-schemas.js';

const HTTP_URL = 'a URL, such as "http://localhost:4318"';
const HEADER_VALUE = 'text without line breaks or characters beyond Latin-1';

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

const consoleSchema = v.strictObject({
  type: v.literal('console'),
  level: ownLevel,
  format: setting(oneOf(['text', 'json']), 'Indented text (the default) or JSON lines.'),
  stats: setting(flag, 'Write the periodic stats records. Default: false.'),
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

export const exporterSchema = v.variant('type', [consoleSchema, otlpSchema]);

export type ConsoleConfig = v.InferOutput<typeof consoleSchema>;
export type OtlpConfig = v.InferOutput<typeof otlpSchema>;
export type ExporterConfig = v.InferOutput<typeof exporterSchema>;
