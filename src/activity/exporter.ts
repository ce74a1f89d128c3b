import type { LevelName } from './levels.js';
import type { LogRecord } from './record.js';
import type { Span } from './span.js';

/** What became of the records, spans and metric points given to an exporter. */
export interface ExportCounts {
  readonly exported: number;
  readonly dropped: number;
  /** Accepted, and neither exported nor dropped yet. */
  readonly pending: number;
}

/**
 * A destination for records, spans or both. `log` and `span` are called on the application's
 * thread and must not wait: queue, and send later. Nothing that an exporter does is traced.
 * One that throws or rejects is switched off with a notice, and the others go on.
 */
export interface Exporter {
  /** Names the exporter in notices and in `diagnostics()`. */
  readonly name: string;
  /** Records below this level are not passed to `log`. */
  readonly level?: LevelName | 'off' | undefined;
  /** Whether `log` also gets the periodic `stats` records. */
  readonly stats?: boolean | undefined;
  log?(record: LogRecord): unknown;
  span?(span: Span): unknown;
  /** Delivers what is queued. `signal` aborts at the deadline, when nobody waits any longer. */
  flush?(signal: AbortSignal): unknown;
  /** Releases what the exporter holds. Called once, after a last `flush`. */
  shutdown?(): unknown;
  /** For an exporter that queues. Without it, every item that it was given counts as exported. */
  counts?(): ExportCounts;
}
