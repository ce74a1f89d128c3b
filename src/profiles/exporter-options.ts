import type { LevelName } from '../activity/levels.js';

/** Text or JSON lines on standard output. */
export interface ConsoleOptions {
  readonly type: 'console';
  readonly level?: LevelName | 'off';
  readonly format?: 'text' | 'json';
  readonly stats?: boolean;
}

/** Spans, logs and metrics as OTLP/HTTP protobuf. */
export interface OtlpOptions {
  readonly type: 'otlp';
  readonly level?: LevelName | 'off';
  readonly endpoint?: string;
  readonly signals?: readonly ('traces' | 'logs' | 'metrics')[];
  readonly headers?: Readonly<Record<string, string>>;
  readonly compression?: 'gzip' | 'none';
  readonly timeout?: number | string;
  readonly maxQueueSize?: number | string;
  readonly certificate?: string;
  readonly clientCertificate?: string;
  readonly clientKey?: string;
  readonly resource?: Readonly<Record<string, string>>;
}

/** A built-in exporter, as the config file describes it. */
export type ExporterOptions = ConsoleOptions | OtlpOptions;
