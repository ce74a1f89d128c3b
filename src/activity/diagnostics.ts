import type { ExportCounts } from './exporter.js';

/** One exporter's counts since it was configured. */
export interface ExporterStatus extends ExportCounts {
  readonly name: string;
  /** Why it was switched off, if it was. What it misses since then counts as dropped. */
  readonly failure?: string;
}

/** What is held for requests in flight, and what did not fit into those that were then written. */
export interface RecorderStatus {
  readonly heldRecords: number;
  readonly heldSpans: number;
  readonly droppedRecords: number;
  readonly droppedSpans: number;
}

/** What `diagnostics()` returns. */
export interface Diagnostics {
  readonly exporters: readonly ExporterStatus[];
  readonly recorder: RecorderStatus;
}
