import { noticeOnce } from '../activity/notice.js';
import type { LogRecord } from '../activity/record.js';
import { ecsLine } from '../format/ecs-line.js';
import { jsonLine } from '../format/json-line.js';
import { textLayout } from '../format/text-line.js';

/** How the `console` and `file` exporters turn a record into a line. */
export function lineFormat(
  format: 'text' | 'json' | 'ecs',
  layout: string | undefined,
  coloured: boolean,
): (record: LogRecord) => string {
  if (format === 'text') return textLayout(coloured, layout);
  if (layout !== undefined) {
    noticeOnce(`An exporter's "layout" is for text, and is ignored with "format": "${format}".`);
  }
  return format === 'json' ? jsonLine : ecsLine;
}
