import { setTimeout } from '../activity/timers.js';
import type { ConsoleConfig } from '../profiles/exporter-schema.js';
import { ABILITIES, type BuiltInExporter } from '../recording/abilities.js';
import { LineBatch } from './line-batch.js';
import { StdoutWriter } from './stdout-writer.js';

const FLUSH_POLL_MS = 5;

function wantsColour(): boolean {
  const { FORCE_COLOR, NO_COLOR, TERM } = process.env;
  if (FORCE_COLOR !== undefined) return FORCE_COLOR !== '0' && FORCE_COLOR !== 'false';
  return !NO_COLOR && TERM !== 'dumb' && process.stdout.isTTY === true;
}

/** Text or JSON lines on standard output. */
export function consoleExporter(config: ConsoleConfig): BuiltInExporter {
  const { format = 'text', layout, level, stats } = config;
  // Text is written at once, so that it keeps its place among the application's `console.log` lines.
  const writer = new StdoutWriter(new LineBatch(format, layout, wantsColour()), format !== 'text');
  return {
    name: 'console',
    level,
    stats,
    log: (record) => writer.add(record),
    async flush(signal) {
      while (!writer.drain() && !signal.aborted) {
        await new Promise<void>((resolve) => setTimeout(resolve, FLUSH_POLL_MS));
      }
    },
    counts: () => writer.counts(),
    [ABILITIES]: { selfContained: true, exiting: () => writer.exiting() },
  };
}
