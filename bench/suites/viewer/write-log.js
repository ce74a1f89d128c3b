import { execFileSync } from 'node:child_process';
import { closeSync, openSync, writeSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const START = Date.UTC(2026, 0, 1);
const COPY_APART_MS = 60_000;

/**
 * Fills a file with copies of what the SDK wrote for a sample service, each a minute later and
 * with ids of its own, as lines or as one JSON array. Returns how many records it has, the id of
 * its first request, and the time half-way.
 */
export function writeLog(node, path, bytes, isArray) {
  const service = fileURLToPath(new URL('sample-service.js', import.meta.url));
  const sample = execFileSync(node.path, [service], { encoding: 'utf8' });
  const copy = (n) => {
    const time = new Date(START + n * COPY_APART_MS).toISOString().slice(0, 16);
    return sample
      .replace(/("time":")[^"]{16}/g, `$1${time}`)
      .replace(/(Id":")[\da-f]{6}/g, (_, field) => field + n.toString(16).padStart(6, '0'));
  };

  const file = openSync(path, 'w');
  let copies = 0;
  const items = (n) => (n === 0 ? '[' : ',') + copy(n).trimEnd().replaceAll('\n', ',');
  for (let written = 0; written < bytes; copies++) {
    written += writeSync(file, isArray ? items(copies) : copy(copies));
  }
  if (isArray) writeSync(file, ']');
  closeSync(file);
  const lines = copy(0).trimEnd().split('\n');
  return {
    records: copies * lines.length,
    oldestId: JSON.parse(lines[0]).requestId,
    halfWay: new Date(START + (copies >> 1) * COPY_APART_MS).toISOString(),
  };
}
