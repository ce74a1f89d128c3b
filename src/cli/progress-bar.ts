import { formatBytes } from '../logs/figures.js';
import type { Progress } from '../logs/reading/logs.js';

const QUIET_MS = 400;
const REDRAW_MS = 100;
const WIDTH = 24;
const CLEAR_LINE = '\r\x1b[K';

/** Shows how far `work` has come, if it takes a while and standard error is a terminal. */
export async function withProgressBar(
  label: string,
  source: { readonly progress: Progress },
  work: Promise<void>,
): Promise<void> {
  if (!process.stderr.isTTY || process.env.TERM === 'dumb') return work;
  const started = performance.now();
  let isDrawn = false;
  const timer = setInterval(() => {
    if (performance.now() - started < QUIET_MS) return;
    isDrawn = true;
    const line = `${label} ${describe(source.progress)}`;
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
  }, REDRAW_MS);
  try {
    await work;
  } finally {
    clearInterval(timer);
    if (isDrawn) process.stderr.write(CLEAR_LINE);
  }
}

function describe({ done, total }: Progress): string {
  if (!total) return formatBytes(done);
  const share = Math.min(done / total, 1);
  const bar = '█'.repeat(Math.round(share * WIDTH)).padEnd(WIDTH, '░');
  return `${bar} ${Math.floor(share * 100)}%  ${formatBytes(done)} of ${formatBytes(total)}`;
}
