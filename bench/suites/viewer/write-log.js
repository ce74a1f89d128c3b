import { execFileSync } from 'node:child_process';
import { closeSync, openSync, writeSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const COPY_APART_MS = 60_000;

/**
 * Fills a file with copies of what the SDK wrote for a sample service, each a minute later and
 * with ids of its own. Returns how many records it has, and the id of its first request.
 */
export function writeLog(node, path, bytes) {
  const service = fileURLToPath(new URL('sample-service.js', import.meta.url));
  const sample = execFileSync(node.path, [service], { encoding: 'utf8' });
  const copy = (n) => {
    const time = new Date(Date.UTC(2026, 0, 1) + n * COPY_APART_MS).toISOString().slice(0, 16);
    return sample
      .replace(/("time":")[^"]{16}/g, `$1${time}`)
      .replace(/(Id":")[\da-f]{6}/g, (_, field) => field + n.toString(16).padStart(6, '0'));
  };

  const file = openSync(path, 'w');
  let copies = 0;
  for (let written = 0; written < bytes; copies++) written += writeSync(file, copy(copies));
  closeSync(file);
  const lines = copy(0).trimEnd().split('\n');
  return { records: copies * lines.length, oldestId: JSON.parse(lines[0]).requestId };
}
