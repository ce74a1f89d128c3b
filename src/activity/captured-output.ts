// PM2's cluster mode, test runners and log shippers replace `process.stdout.write`. What we wrote
// to the descriptor would pass them by.
import { getEnvironmentData, isMainThread, setEnvironmentData } from 'node:worker_threads';
import { runUntraced } from './context.js';

const OUTPUTS = ['stdout', 'stderr'] as const;
export type Output = (typeof OUTPUTS)[number];

const DESCRIPTORS = { stdout: 1, stderr: 2 };
const MAIN_THREAD_CAPTURES = 'overtime-apm.captures';

/** One flag for each output, which the main thread keeps for its workers. */
let mainCaptures = getEnvironmentData(MAIN_THREAD_CAPTURES) as Uint8Array | undefined;

/** Replacements that turn output into messages of our logger, and so cannot be handed our lines. */
const feedingUs = new WeakSet<object>();
let handing: { readonly text: string; cameBack: boolean } | undefined;

/** Whether what `console` writes to this output goes through code that is not Node's. */
export function isCaptured(output: Output): boolean {
  const stream = process[output];
  if (feedingUs.has(stream.write)) return false;
  const original = Object.getPrototypeOf(stream) as typeof stream;
  if (stream.write !== original.write) return true;
  if (isMainThread) return stream.fd !== DESCRIPTORS[output];
  // A worker's output goes through the main thread, which can only tell us if it has loaded us.
  if (mainCaptures === undefined) return process.env.exec_mode === 'cluster_mode';
  return mainCaptures[OUTPUTS.indexOf(output)] === 1;
}

/**
 * Workers cannot see what the main thread has replaced. It calls this before it starts any, and
 * then the result whenever it wants to bring them up to date.
 */
export function shareCaptures(): () => void {
  const flags = (mainCaptures ??= new Uint8Array(new SharedArrayBuffer(OUTPUTS.length)));
  setEnvironmentData(MAIN_THREAD_CAPTURES, flags);
  return () => OUTPUTS.forEach((output, index) => (flags[index] = Number(isCaptured(output))));
}

function ignore(): void {}

/**
 * Writes to a captured output as `console` does, and throws what the replacement throws. False
 * means that the text was not taken, and belongs on the descriptor.
 */
export function handOver(output: Output, text: string): boolean {
  if (handing !== undefined) return false;
  const stream = process[output];
  const { write } = stream;
  const attempt = (handing = { text: text.trim(), cameBack: false });
  try {
    // Untraced, or a replacement that is woven, or that logs, would make a record of each record.
    runUntraced(() =>
      stream.write(text, (error) => {
        // The event that follows a closed pipe would otherwise end the process.
        if (error && stream.listenerCount('error') === 0) stream.once('error', ignore);
      }),
    );
  } finally {
    handing = undefined;
  }
  if (attempt.cameBack) feedingUs.add(write);
  return !attempt.cameBack;
}

/** For the logger, when it discards a message: that may be our own line, on its way back. */
export function noteDiscardedMessage(template: unknown, values: readonly unknown[]): void {
  if (handing === undefined) return;
  const { text } = handing;
  handing.cameBack ||= [template, ...values].some(
    (part) => typeof part === 'string' && part.includes(text),
  );
}
