import { restoreMovedFields } from './moved-fields.js';
import { FORMAT_VERSION } from './parse-line.js';
import type { Fields } from './record-shape.js';

/** Whether the pino or the winston exporter gave these fields to its logger. */
export function isLoggerRecord(fields: Fields): boolean {
  return typeof fields.recordTime === 'string' && 'kind' in fields && 'source' in fields;
}

/** The fields in our own format. Those that the logger added stay among them. */
export function fromLogger(written: Fields, around: readonly Fields[]): Fields {
  const { recordTime, recordService, recordPid, recordLevel, ...fields } = written;
  const pid = recordPid ?? fields.pid ?? around[0]?.pid;
  fields.v = FORMAT_VERSION;
  fields.time = recordTime;
  fields.service = recordService ?? fields.service;
  fields.level = recordLevel ?? fields.level;
  fields.pid = typeof pid === 'number' ? pid : undefined;
  restoreMovedFields(fields, around, pinoMessage('level' in written ? written : around[0]));
  return fields;
}

/** pino writes the level first and the message last, whatever its `messageKey`. */
function pinoMessage(line: Fields = {}): string | undefined {
  const keys = Object.keys(line);
  const last = line[keys.at(-1) ?? ''];
  return keys[0] === 'level' && typeof last === 'string' ? last : undefined;
}
