import { now } from '../activity/clock.js';
import type { ExportCounts } from '../activity/exporter.js';
import { notice } from '../activity/notice.js';
import type { LogRecord } from '../activity/record.js';
import { reasonOrRefusal } from '../activity/refusal.js';
import { atEndOfTurn } from '../activity/timers.js';
import type { FileConfig } from '../profiles/exporter-schema.js';
import { ABILITIES, type BuiltInExporter } from '../recording/abilities.js';
import { LineBatch, type Lines } from './line-batch.js';
import { RotatingFile } from './rotating-file.js';

const DEFAULT_MAX_SIZE = 10 * 1024 * 1024;
const DEFAULT_MAX_FILES = 7;
const MAX_BATCH_BYTES = 65_536;
const RETRY_MS = 1000;

function cureFor(fault: unknown): string {
  const { code } = fault as NodeJS.ErrnoException;
  return code === 'EROFS' || code === 'EACCES'
    ? ' Give the exporter a "path" that can be written, or use the console exporter.'
    : '';
}

/** Gathers the records of one turn of the event loop into one write, and counts what is lost. */
class FileWriter {
  private readonly writeSoon = atEndOfTurn(() => this.write());
  private isExiting = false;
  private exported = 0;
  private dropped = 0;
  private outage: { readonly droppedBefore: number; retryAt: number } | undefined = undefined;

  constructor(
    private readonly file: RotatingFile,
    private readonly batch: LineBatch,
    private readonly maxBatchBytes: number,
  ) {}

  counts(): ExportCounts {
    return { exported: this.exported, dropped: this.dropped, pending: this.batch.count };
  }

  add(record: LogRecord): void {
    this.batch.add(record);
    if (this.batch.size > this.maxBatchBytes) this.batch.take(this.maxBatchBytes, this.append);
    if (this.isExiting) this.write();
    else this.writeSoon();
  }

  write(): void {
    while (this.batch.count > 0) this.batch.take(this.maxBatchBytes, this.append);
  }

  private readonly append = ({ bytes, ends }: Lines): void => {
    const { outage } = this;
    if (outage !== undefined && now() < outage.retryAt) {
      this.dropped += ends.length;
      return;
    }
    const { written, fault } = this.file.append(bytes);
    if (fault !== undefined) return this.noteFailure(ends, written, fault);
    this.exported += ends.length;
    if (outage === undefined) return;
    this.outage = undefined;
    const lost = this.dropped - outage.droppedBefore;
    notice(`Writing to ${this.file.path} works again. ${lost} records were dropped.`);
  };

  exiting(): void {
    this.isExiting = true;
    this.write();
  }

  private noteFailure(ends: readonly number[], written: number, fault: unknown): void {
    if (this.outage === undefined) {
      this.outage = { droppedBefore: this.dropped, retryAt: 0 };
      notice(
        `Cannot write to ${this.file.path} (${reasonOrRefusal(fault)}). Records are dropped until that works.${cureFor(fault)}`,
      );
    }
    this.outage.retryAt = now() + RETRY_MS;
    const whole = ends.filter((end) => end <= written).length;
    this.exported += whole;
    this.dropped += ends.length - whole;
  }
}

/** Lines in a file that is rotated by size. */
export function fileExporter(config: FileConfig): BuiltInExporter {
  const { path, level, maxSize = DEFAULT_MAX_SIZE, maxFiles = DEFAULT_MAX_FILES } = config;
  const format = config.format ?? (config.layout === undefined ? 'json' : 'text');
  const batch = new LineBatch(format, config.layout, false);
  const file = new RotatingFile(path, maxSize, maxFiles);
  // A batch goes into one file whole, so it must be small beside a file.
  const writer = new FileWriter(file, batch, Math.min(MAX_BATCH_BYTES, maxSize / 8));
  return {
    name: 'file',
    level,
    stats: config.stats ?? format === 'json',
    log: (record) => writer.add(record),
    flush: () => writer.write(),
    shutdown() {
      writer.write();
      file.close();
    },
    counts: () => writer.counts(),
    [ABILITIES]: { selfContained: true, exiting: () => writer.exiting() },
  };
}
