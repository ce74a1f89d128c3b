import type { Activity } from '../activity/activity.js';
import type { Bridge } from '../activity/bridge.js';
import type { Exporter } from '../activity/exporter.js';
import type { LogRecord } from '../activity/record.js';
import type { Trace } from '../activity/trace.js';
import type { Series } from './series.js';

/** Registered, so that an exporter made by another copy of the package is understood too. */
export const ABILITIES = Symbol.for('overtime-apm.abilities');

/** What a built-in exporter can do beyond the public interface. All of it is optional. */
export interface Abilities {
  /** `log` and `span` run no code but ours, so they need no untraced context. */
  readonly selfContained?: boolean;
  /** Takes the place of `span`, and saves building the public object. */
  encodeSpan?(activity: Activity): void;
  /** Takes the statistics of the interval that ends at `time`. They are reset afterwards. */
  metrics?(series: readonly Series[], time: number, intervalMs: number): void;
  /** The process is exiting: write what can be written now, and anything later at once. */
  exiting?(): void;
  readonly bridge?: Bridge;
}

export interface BuiltInExporter extends Exporter {
  readonly [ABILITIES]: Abilities;
  /** One that is `selfContained` is also given the record's trace. */
  log?(record: LogRecord, trace?: Trace): unknown;
}
