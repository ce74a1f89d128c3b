import { now } from '../activity/clock.js';
import { runUntraced } from '../activity/context.js';
import type { ExportCounts } from '../activity/exporter.js';
import { contained, notice, reasonOf } from '../activity/notice.js';
import { setImmediate } from '../activity/timers.js';
import type { FileConfig } from '../profiles/exporter-schema.js';
import { ABILITIES, type BuiltInExporter } from '../recording/abilities.js';
import { lineFormat } from './line-format.js';
import { RotatingFile } from './rotating-file.js';

const DEFAULT_MAX_SIZE = 10 * 1024 * 1024;
const DEFAULT_MAX_FILES = 7;
const MAX_BATCH_LENGTH = 65_536;
const RETRY_MS = 1000;

/** Gathers the records of one turn of the event loop into one write, and counts what is lost. */
class FileWriter {
  private batch: string[] = [];
  private batchLength = 0;
  private isScheduled = false;
  private isExiting = false;
  private exported = 0;
  private dropped = 0;
  private outage: { readonly droppedBefore: number; retryAt: number } | undefined = undefined;

  constructor(
    private readonly file: RotatingFile,
    private readonly maxBatchLength: number,
  ) {}

  counts(): ExportCounts {
    return { exported: this.exported, dropped: this.dropped, pending: this.batch.length };
  }

  add(line: string): void {
    if (this.batchLength + line.length > this.maxBatchLength) this.write();
    this.batch.push(line);
    this.batchLength += line.length;
    if (this.isExiting) return this.write();
    if (this.isScheduled) return;
    this.isScheduled = true;
    runUntraced(() => setImmediate(this.endTurn));
  }

  write(): void {
    const { batch, outage } = this;
    if (batch.length === 0) return;
    this.batch = [];
    this.batchLength = 0;
    if (outage !== undefined && now() < outage.retryAt) {
      this.dropped += batch.length;
      return;
    }
    const { written, fault } = this.file.append(Buffer.from(batch.join('')));
    if (fault !== undefined) return this.noteFailure(batch, written, fault);
    this.exported += batch.length;
    if (outage === undefined) return;
    this.outage = undefined;
    const lost = this.dropped - outage.droppedBefore;
    notice(`Writing to ${this.file.path} works again. ${lost} records were dropped.`);
  }

  exiting(): void {
    this.isExiting = true;
    this.write();
  }

  private readonly endTurn = contained(() => {
    this.isScheduled = false;
    this.write();
  });

  private noteFailure(batch: readonly string[], written: number, fault: unknown): void {
    if (this.outage === undefined) {
      this.outage = { droppedBefore: this.dropped, retryAt: 0 };
      notice(
        `Cannot write to ${this.file.path} (${reasonOf(fault)}). Records are dropped until that works.`,
      );
    }
    this.outage.retryAt = now() + RETRY_MS;
    for (const line of batch) {
      written -= Buffer.byteLength(line);
      if (written >= 0) this.exported++;
      else this.dropped++;
    }
  }
}

/** Lines in a file that is rotated by size. */
export function fileExporter(config: FileConfig): BuiltInExporter {
  const { path, level, maxSize = DEFAULT_MAX_SIZE, maxFiles = DEFAULT_MAX_FILES } = config;
  const format = config.format ?? (config.layout === undefined ? 'json' : 'text');
  const toLine = lineFormat(format, config.layout, false);
  const file = new RotatingFile(path, maxSize, maxFiles);
  // A batch goes into one file whole, so it must be small beside a file.
  const writer = new FileWriter(file, Math.min(MAX_BATCH_LENGTH, maxSize / 8));
  return {
    name: 'file',
    level,
    stats: config.stats ?? format === 'json',
    log: (record) => writer.add(toLine(record)),
    flush: () => writer.write(),
    shutdown() {
      writer.write();
      file.close();
    },
    counts: () => writer.counts(),
    [ABILITIES]: { selfContained: true, exiting: () => writer.exiting() },
  };
}
