import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { otlpItems } from '../../rig/protobuf.js';

/** Every span of a Datadog payload has this key once, as a MessagePack string. */
const DATADOG_SPAN_KEY = Buffer.from('\xa7span_id', 'latin1');
/** Periodic statistics are written beside the lines of requests, and are not counted. */
const STATS_LINE = Buffer.from('"kind":"stats"');

function occurrences(bytes, wanted) {
  let count = 0;
  for (let at = bytes.indexOf(wanted); at >= 0; at = bytes.indexOf(wanted, at + 1)) count++;
  return count;
}

/** Counts the items in the export requests that were received, and the lines in a folder. */
export function countDelivered(received, logFolder) {
  const counts = { spans: 0, logs: 0, lines: 0 };
  for (const { url, chunks } of received) {
    const body = Buffer.concat(chunks);
    if (url === '/v1/traces') counts.spans += [...otlpItems(body)].length;
    if (url === '/v1/logs') counts.logs += [...otlpItems(body)].length;
    if (url === '/v0.4/traces') counts.spans += occurrences(body, DATADOG_SPAN_KEY);
  }
  for (const name of readdirSync(logFolder)) {
    const bytes = readFileSync(join(logFolder, name));
    counts.lines += occurrences(bytes, 0x0a) - occurrences(bytes, STATS_LINE);
  }
  return counts;
}

/** What is wrong with `counts`, in words. */
export function shortfalls(counts, due) {
  return Object.entries(counts).flatMap(([kind, count]) => {
    const [least, most] = due[kind] ?? [0, 0];
    if (count >= least && count <= most) return [];
    return `${count} ${kind} arrived, of ${least === most ? least : `${least} to ${most}`}`;
  });
}
