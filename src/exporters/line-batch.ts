import { noticeOnce } from '../activity/notice.js';
import type { LogRecord } from '../activity/record.js';
import { ecsLine } from '../format/ecs-line.js';
import { writeJsonLine } from '../format/json-line.js';
import { JsonWriter } from '../format/json-writer.js';
import { textLayout } from '../format/text-line.js';

type LineFormat = (out: JsonWriter, record: LogRecord) => void;

function lineFormat(
  format: 'text' | 'json' | 'ecs',
  layout: string | undefined,
  coloured: boolean,
): LineFormat {
  if (format !== 'text' && layout !== undefined) {
    noticeOnce(`An exporter's "layout" is for text, and is ignored with "format": "${format}".`);
  }
  if (format === 'json') return writeJsonLine;
  const toLine = format === 'text' ? textLayout(coloured, layout) : ecsLine;
  return (out, record) => out.utf8(toLine(record));
}

/** Whole records as bytes, and where each of them ends. */
export interface Lines {
  readonly bytes: Buffer;
  readonly ends: readonly number[];
}

/** The records that the `console` or the `file` exporter has formatted and not yet written. */
export class LineBatch {
  private readonly out = new JsonWriter(4096);
  private readonly format: LineFormat;
  private ends: number[] = [];

  constructor(...format: Parameters<typeof lineFormat>) {
    this.format = lineFormat(...format);
  }

  get count(): number {
    return this.ends.length;
  }

  get size(): number {
    return this.ends.at(-1) ?? 0;
  }

  add(record: LogRecord): void {
    // A record that a stack overflow cut short is written over.
    this.out.position = this.size;
    this.format(this.out, record);
    this.ends.push(this.out.position);
  }

  /** Hands `use` the first records, as many as fit in `maxBytes` but at least one, and forgets them. */
  take(maxBytes: number, use: (lines: Lines) => void): void {
    const { out, ends } = this;
    const count = Math.max(ends.findLastIndex((end) => end <= maxBytes) + 1, 1);
    const size = ends[count - 1]!;
    this.ends = ends.splice(count).map((end) => end - size);
    try {
      // The bytes are only lent: the next record overwrites them.
      use({ bytes: out.buffer.subarray(0, size), ends });
    } finally {
      out.buffer.copyWithin(0, size, size + this.size);
    }
  }
}
