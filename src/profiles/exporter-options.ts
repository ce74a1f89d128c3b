import type { LevelName } from '../activity/levels.js';

interface LineOptions {
  readonly level?: LevelName | 'off';
  readonly format?: 'text' | 'json' | 'ecs';
  /** The form of a line of text, such as `'{time} {level} [{pid}] {message}'`. */
  readonly layout?: string;
  readonly stats?: boolean;
}

/** Text or JSON lines on standard output. */
export interface ConsoleOptions extends LineOptions {
  readonly type: 'console';
}

/** JSON lines or text in a file that is rotated by size. */
export interface FileOptions extends LineOptions {
  readonly type: 'file';
  readonly path: string;
  readonly maxSize?: number | string;
  readonly maxFiles?: number;
}

/** Spans, logs and metrics as OTLP/HTTP protobuf. */
export interface OtlpOptions {
  readonly type: 'otlp';
  readonly level?: LevelName | 'off';
  readonly endpoint?: string;
  readonly signals?: readonly ('traces' | 'logs' | 'metrics')[];
  readonly headers?: Readonly<Record<string, string>>;
  readonly compression?: 'gzip' | 'none';
  readonly temporality?: 'cumulative' | 'delta';
  readonly timeout?: number | string;
  readonly maxQueueSize?: number | string;
  readonly certificate?: string;
  readonly clientCertificate?: string;
  readonly clientKey?: string;
  readonly resource?: Readonly<Record<string, string>>;
}

/** Spans in the application's own OpenTelemetry provider. */
export interface OpenTelemetryOptions {
  readonly type: 'opentelemetry';
}

/** A built-in exporter, as the config file describes it. */
export type ExporterOptions = ConsoleOptions | FileOptions | OtlpOptions | OpenTelemetryOptions;
