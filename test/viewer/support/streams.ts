import { LogCounts, RecordStream } from '../../../src/logs/reading/record-stream.js';

/** Reads a text to its end, in chunks of the given sizes. `pauses` is a reader that follows it. */
export function readText(text, { sizes = [65_536], pauses = false, needles = undefined } = {}) {
  const bytes = Buffer.from(text);
  const [records, lines] = [[], []];
  const counts = new LogCounts();
  const accept = (record, line) => records.push(record) && lines.push(line);
  const stream = new RecordStream(counts, { accept, needles });
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    stream.push(bytes.subarray(at, (at += sizes[turn % sizes.length])));
    if (pauses) stream.settle();
  }
  stream.settle();
  stream.abandon();
  const skipped = Object.fromEntries(Object.entries(counts.skipped).filter(([, n]) => n > 0));
  return { records, lines, skipped, ids: records.map((record) => record.requestId) };
}
