import { onTestFinished } from 'vitest';

/** The notices that the package gives in this process during one test. */
export function notices() {
  const lines = [];
  const { write } = process.stderr;
  // Notices follow a `write` that has been replaced, as they do under a process manager.
  process.stderr.write = (text, ...rest) =>
    String(text).startsWith('overtime-apm: ')
      ? lines.push(String(text).trim()) > 0
      : write.call(process.stderr, text, ...rest);
  onTestFinished(() => void (process.stderr.write = write));
  return lines;
}
