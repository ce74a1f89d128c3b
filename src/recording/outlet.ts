import { types } from 'node:util';
import type { Activity } from '../activity/activity.js';
import { runUntraced } from '../activity/context.js';
import type { ExporterStatus } from '../activity/diagnostics.js';
import type { ExportCounts, Exporter } from '../activity/exporter.js';
import { OFF, levelOf, type Level } from '../activity/levels.js';
import { notice, reasonOf } from '../activity/notice.js';
import type { LogRecord } from '../activity/record.js';
import type { Span } from '../activity/span.js';
import type { Trace } from '../activity/trace.js';
import { safeText } from '../format/safe-text.js';
import { toSpan } from '../format/span-content.js';
import { ABILITIES, type Abilities, type BuiltInExporter } from './abilities.js';

/** Stands between the application and one exporter: it counts, and contains the exporter's faults. */
export class Outlet {
  readonly abilities: Abilities;
  /** The lowest level that it takes. */
  readonly floor: Level;
  readonly takesSpans: boolean;
  readonly takesStats: boolean;
  private given = 0;
  private missed = 0;
  private failure: string | undefined = undefined;

  constructor(readonly exporter: Exporter) {
    this.abilities = (exporter as Partial<BuiltInExporter>)[ABILITIES] ?? {};
    this.floor = exporter.log ? levelOf(exporter.level ?? 'trace') : OFF;
    this.takesSpans = exporter.span !== undefined || this.abilities.encodeSpan !== undefined;
    this.takesStats = exporter.log !== undefined && exporter.stats === true;
  }

  log(record: LogRecord, trace?: Trace): void {
    this.give(this.abilities.selfContained ? logDirectly : logUntraced, record, trace);
  }

  span(activity: Activity): void {
    if (this.abilities.encodeSpan) this.give(encodeSpan, activity);
    else this.give(spanUntraced, toSpan(activity));
  }

  /** Runs one of the exporter's other methods. The result never rejects. */
  async attempt(action: () => unknown): Promise<void> {
    try {
      await runUntraced(action);
    } catch (fault) {
      this.switchOff(fault);
    }
  }

  status(): ExporterStatus {
    let counts: ExportCounts = { exported: this.given, dropped: 0, pending: 0 };
    try {
      counts = this.exporter.counts?.() ?? counts;
    } catch (fault) {
      this.switchOff(fault);
    }
    const { exported, dropped, pending } = counts;
    const status = { name: this.exporter.name, exported, dropped: dropped + this.missed, pending };
    return this.failure === undefined ? status : { ...status, failure: this.failure };
  }

  private give<Item>(
    how: (outlet: Outlet, item: Item, trace?: Trace) => unknown,
    item: Item,
    trace?: Trace,
  ): void {
    if (this.failure !== undefined) {
      this.missed++;
      return;
    }
    try {
      const result = how(this, item, trace);
      this.given++;
      if (result !== undefined && types.isPromise(result)) this.observe(result);
    } catch (fault) {
      this.missed++;
      // The application had nearly used up the stack, which is not the exporter's fault.
      if (!isStackOverflow(fault)) this.switchOff(fault);
    }
  }

  private observe(delivery: Promise<unknown>): void {
    delivery.catch((fault: unknown) => {
      this.given--;
      this.missed++;
      this.switchOff(fault);
    });
  }

  private switchOff(fault: unknown): void {
    if (this.failure !== undefined) return;
    this.failure = safeText(reasonOf(fault), 300);
    notice(`The exporter "${this.exporter.name}" failed and is switched off: ${this.failure}`);
  }
}

function isStackOverflow(fault: unknown): boolean {
  return fault instanceof RangeError && fault.message === 'Maximum call stack size exceeded';
}

function logDirectly({ exporter }: Outlet, record: LogRecord, trace?: Trace): unknown {
  return (exporter as BuiltInExporter).log!(record, trace);
}

function logUntraced({ exporter }: Outlet, record: LogRecord): unknown {
  return runUntraced(() => exporter.log!(record));
}

function encodeSpan({ abilities }: Outlet, activity: Activity): void {
  abilities.encodeSpan!(activity);
}

function spanUntraced({ exporter }: Outlet, span: Span): unknown {
  return runUntraced(() => exporter.span!(span));
}
