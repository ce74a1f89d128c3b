import * as v from 'valibot';
import { noticeOnce } from '../activity/notice.js';
import { isOtelDisabled, otelPairs, otelVariable, variable } from './environment.js';
import { headerValue, httpUrl, type OtlpConfig } from './exporter-schema.js';
import { duration, filePath, headerName, oneOf } from './value-schemas.js';

export const SIGNALS = ['traces', 'logs', 'metrics'] as const;
export type Signal = (typeof SIGNALS)[number];

/** Where and how one signal is sent. */
export interface OtlpTarget {
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly gzip: boolean;
  readonly timeoutMs: number;
  readonly certificate: string | undefined;
  readonly clientCertificate: string | undefined;
  readonly clientKey: string | undefined;
}

/** An `otlp` exporter's config with the environment applied. */
export interface OtlpSettings {
  readonly level: OtlpConfig['level'];
  readonly maxQueueBytes: number;
  readonly resource: Readonly<Record<string, string>>;
  readonly targets: Partial<Record<Signal, OtlpTarget>>;
}

const PREFIX = 'EXPORTER_OTLP_';

function signalUrl(base: string | undefined, signal: Signal): string | undefined {
  if (base === undefined) return undefined;
  const url = new URL(base);
  // People paste the traces URL where the base belongs.
  url.pathname = `${url.pathname.replace(/(?:\/v1\/traces)?\/*$/, '')}/v1/${signal}`;
  return url.href;
}

function headersFrom(name: string): Record<string, string> {
  const headers = otelPairs(name);
  if (v.is(v.record(headerName, headerValue), headers)) return headers;
  noticeOnce(`OTEL_${name} has a name or a value that cannot be a header. It is ignored.`);
  return {};
}

function lowerCased(headers: Record<string, string> = {}): Record<string, string> {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]),
  );
}

function targetOf(config: OtlpConfig, signal: Signal, configWins: boolean): OtlpTarget {
  const own = `${PREFIX}${signal.toUpperCase()}_`;
  const fromEnvironment = <T>(name: string, schema: v.GenericSchema<unknown, T>): T | undefined =>
    otelVariable(own + name, schema) ?? otelVariable(PREFIX + name, schema);
  const pick = <T>(configured: T | undefined, environment: T | undefined): T | undefined =>
    configWins ? (configured ?? environment) : (environment ?? configured);

  // Read only for its warning: gRPC and JSON are for the `opentelemetry` exporter.
  fromEnvironment('PROTOCOL', oneOf(['http/protobuf']));
  const url =
    otelVariable(`${own}ENDPOINT`, httpUrl) ??
    signalUrl(otelVariable(`${PREFIX}ENDPOINT`, httpUrl), signal);
  const headers = {
    ...lowerCased(headersFrom(`${PREFIX}HEADERS`)),
    ...lowerCased(headersFrom(`${own}HEADERS`)),
  };
  const configured = lowerCased(config.headers);
  return {
    url: pick(signalUrl(config.endpoint, signal), url) ?? `http://localhost:4318/v1/${signal}`,
    headers: configWins ? { ...headers, ...configured } : { ...configured, ...headers },
    gzip:
      pick(config.compression, fromEnvironment('COMPRESSION', oneOf(['gzip', 'none']))) === 'gzip',
    timeoutMs: pick(config.timeout, fromEnvironment('TIMEOUT', duration(1))) ?? 10_000,
    certificate: pick(config.certificate, fromEnvironment('CERTIFICATE', filePath)),
    clientCertificate: pick(
      config.clientCertificate,
      fromEnvironment('CLIENT_CERTIFICATE', filePath),
    ),
    clientKey: pick(config.clientKey, fromEnvironment('CLIENT_KEY', filePath)),
  };
}

/** The signals that the environment names an endpoint for. */
export function signalsInEnvironment(): Signal[] {
  return SIGNALS.filter(
    (signal) =>
      variable(`OTEL_${PREFIX}ENDPOINT`) ??
      variable(`OTEL_${PREFIX}${signal.toUpperCase()}_ENDPOINT`),
  );
}

/** The environment wins over a config file, and `configure()` over both: that is `configWins`. */
export function otlpSettings(config: OtlpConfig, configWins: boolean): OtlpSettings {
  const signals = (isOtelDisabled() ? [] : (config.signals ?? SIGNALS)).filter(
    (signal) => variable(`OTEL_${signal.toUpperCase()}_EXPORTER`)?.toLowerCase() !== 'none',
  );
  const resource = otelPairs('RESOURCE_ATTRIBUTES');
  return {
    level: config.level,
    maxQueueBytes: config.maxQueueSize ?? 32 * 1024 * 1024,
    resource: configWins
      ? { ...resource, ...config.resource }
      : { ...config.resource, ...resource },
    targets: Object.fromEntries(
      signals.map((signal) => [signal, targetOf(config, signal, configWins)]),
    ),
  };
}
