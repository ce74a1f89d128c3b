import * as v from 'valibot';
import {
  isOtelDisabled,
  isSet,
  objectTo,
  otelPairs,
  otelVariable,
  otelWords,
  variable,
} from './environment.js';
import { headerValue, httpUrl, type OtlpConfig } from './exporter-schema.js';
import { otlpLimits, type OtlpLimits } from './otlp-limits.js';
import { duration, filePath, headerName, oneOf, whole } from './value-schemas.js';

export const SIGNALS = ['traces', 'logs', 'metrics'] as const;
export type Signal = (typeof SIGNALS)[number];
export type Temporality = 'cumulative' | 'delta';

/** Where and how one signal is sent. */
export interface OtlpTarget {
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly gzip: boolean;
  readonly timeoutMs: number;
  /** How long an open batch waits for more. */
  readonly delayMs: number;
  readonly maxBatchItems: number | undefined;
  readonly certificate: string | undefined;
  readonly clientCertificate: string | undefined;
  readonly clientKey: string | undefined;
}

/** An `otlp` exporter's config with the environment applied. */
export interface OtlpSettings {
  readonly level: OtlpConfig['level'];
  readonly maxQueueBytes: number;
  readonly resource: Readonly<Record<string, string>>;
  readonly temporality: Temporality;
  readonly limits: OtlpLimits;
  readonly targets: Partial<Record<Signal, OtlpTarget>>;
}

const PREFIX = 'EXPORTER_OTLP_';
/** What the specification calls the part of an SDK that gathers each signal. */
const BATCHERS = { traces: 'BSP', logs: 'BLRP', metrics: 'METRIC' };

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
  objectTo(
    `OTEL_${name}`,
    `OTEL_${name} has a name or a value that cannot be a header. It is ignored.`,
  );
  return {};
}

function lowerCased(headers: Record<string, string> = {}): Record<string, string> {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]),
  );
}

/**
 * Where a signal goes: to the first endpoint that is named, or else to the default. One that is
 * named wrongly never falls back on the default, nor on another if headers came with it.
 */
function urlOf(config: OtlpConfig, signal: Signal, configWins: boolean): string | undefined {
  const configured = signalUrl(config.endpoint, signal);
  if (configWins && configured !== undefined) return configured;
  let isMisnamed = false;
  const own = `${signal.toUpperCase()}_`;
  for (const part of [own, '']) {
    const name = `OTEL_${PREFIX}${part}ENDPOINT`;
    const given = variable(name);
    if (given === undefined) continue;
    if (v.is(httpUrl, given)) return part === '' ? signalUrl(given, signal) : given;
    // The value is not shown, as it may have a password in it.
    objectTo(
      name,
      `${name} must be a URL that starts with http:// or https://. What is meant for it is not sent, unless another endpoint is named and this one has no headers.`,
    );
    // A signal's own headers are meant for whichever endpoint it was to have.
    if ([own, part].some((each) => variable(`OTEL_${PREFIX}${each}HEADERS`))) return undefined;
    isMisnamed = true;
  }
  return configured ?? (isMisnamed ? undefined : `http://localhost:4318/v1/${signal}`);
}

function targetOf(config: OtlpConfig, signal: Signal, configWins: boolean): OtlpTarget | undefined {
  const url = urlOf(config, signal, configWins);
  if (url === undefined) return undefined;
  const own = `${PREFIX}${signal.toUpperCase()}_`;
  const fromEnvironment = <T>(name: string, schema: v.GenericSchema<unknown, T>): T | undefined =>
    otelVariable(own + name, schema) ?? otelVariable(PREFIX + name, schema);
  const pick = <T>(configured: T | undefined, environment: T | undefined): T | undefined =>
    configWins ? (configured ?? environment) : (environment ?? configured);

  // Read only for its warning: gRPC and JSON are for the `opentelemetry` exporter.
  fromEnvironment('PROTOCOL', oneOf(['http/protobuf']));
  const ofBatches = <T>(name: string, schema: v.GenericSchema<unknown, T>): T | undefined =>
    signal === 'metrics' ? undefined : otelVariable(`${BATCHERS[signal]}_${name}`, schema);
  const batchTimeout = otelVariable(`${BATCHERS[signal]}_EXPORT_TIMEOUT`, duration(1));
  const timeout = pick(config.timeout, fromEnvironment('TIMEOUT', duration(1))) ?? 10_000;
  const headers = {
    ...lowerCased(headersFrom(`${PREFIX}HEADERS`)),
    ...lowerCased(headersFrom(`${own}HEADERS`)),
  };
  const configured = lowerCased(config.headers);
  return {
    url,
    headers: configWins ? { ...headers, ...configured } : { ...configured, ...headers },
    gzip:
      pick(config.compression, fromEnvironment('COMPRESSION', oneOf(['gzip', 'none']))) === 'gzip',
    timeoutMs: Math.min(timeout, batchTimeout ?? Infinity),
    delayMs: ofBatches('SCHEDULE_DELAY', duration()) ?? 1000,
    maxBatchItems: ofBatches('MAX_EXPORT_BATCH_SIZE', whole(1, 2 ** 31 - 1)),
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
      isSet(`OTEL_${PREFIX}ENDPOINT`) || isSet(`OTEL_${PREFIX}${signal.toUpperCase()}_ENDPOINT`),
  );
}

function temporalityOf(config: OtlpConfig, configWins: boolean): Temporality {
  const words = oneOf(['cumulative', 'delta', 'lowmemory']);
  const preferred = otelVariable(`${PREFIX}METRICS_TEMPORALITY_PREFERENCE`, words);
  const chosen = configWins ? (config.temporality ?? preferred) : (preferred ?? config.temporality);
  // The two differ only for kinds of instrument that we do not have.
  return chosen === 'lowmemory' ? 'delta' : (chosen ?? 'cumulative');
}

/** The environment wins over a config file, and `configure()` over both: that is `configWins`. */
export function otlpSettings(config: OtlpConfig, configWins: boolean): OtlpSettings {
  const signals = (isOtelDisabled() ? [] : (config.signals ?? SIGNALS)).filter(
    (signal) => otelWords(`${signal.toUpperCase()}_EXPORTER`).join() !== 'none',
  );
  const resource = otelPairs('RESOURCE_ATTRIBUTES');
  return {
    level: config.level,
    maxQueueBytes: config.maxQueueSize ?? 32 * 1024 * 1024,
    resource: configWins
      ? { ...resource, ...config.resource }
      : { ...config.resource, ...resource },
    temporality: temporalityOf(config, configWins),
    limits: otlpLimits(),
    targets: Object.fromEntries(
      signals
        .map((signal) => [signal, targetOf(config, signal, configWins)])
        .filter(([, target]) => target),
    ),
  };
}
