import type { Exporter } from '../activity/exporter.js';
import { noticeOnce } from '../activity/notice.js';
import type { LogRecord } from '../activity/record.js';
import type { Span } from '../activity/span.js';

const MAX_ITEMS = 100_000;

/** An exporter that keeps what it is given, for a test to look at. */
export interface MemoryExporter extends Exporter {
  /** In the order of writing. */
  readonly records: readonly LogRecord[];
  /** In the order of ending, so children come before their parents. */
  readonly spans: readonly Span[];
  /** Forgets the records and spans so far. */
  clear(): void;
}

/** Keeps up to 100,000 records and as many spans: `configure({ exporters: [memory] })`. */
export function memoryExporter(options: Pick<Exporter, 'level' | 'stats'> = {}): MemoryExporter {
  const records: LogRecord[] = [];
  const spans: Span[] = [];
  const counts = { exported: 0, dropped: 0, pending: 0 };

  function keep<Item>(items: Item[], item: Item): void {
    if (items.length < MAX_ITEMS) {
      items.push(item);
      counts.exported++;
    } else {
      counts.dropped++;
      noticeOnce(
        `A memory exporter holds ${MAX_ITEMS} items, and drops further ones until clear().`,
      );
    }
  }

  return {
    name: 'memory',
    level: options.level,
    stats: options.stats,
    records,
    spans,
    log: (record) => keep(records, record),
    span: (span) => keep(spans, span),
    counts: () => counts,
    clear() {
      records.length = spans.length = 0;
    },
  };
}
