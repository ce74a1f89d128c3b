import { open } from 'node:fs/promises';
import type { LogFile } from './log-names.js';

const HEAD_BYTES = 16 * 1024;
const OTHER_FORM = /"(?:recordTime|event\.action)\\*"/;

/**
 * Of two copies, the one that is read first counts. A logger's lines and `ecs` lines may have lost
 * fields, so their logs go last.
 */
export class ReadingOrder {
  readonly #isLate = new Map<string, boolean>();

  async of(files: readonly LogFile[]): Promise<readonly LogFile[]> {
    if (files.every(({ log }) => log === files[0]!.log)) return files;
    // From the newest, which is the one that is not compressed.
    for (const { log, path, size } of files.toReversed()) {
      if (size === 0 || this.#isLate.has(log)) continue;
      this.#isLate.set(log, OTHER_FORM.test(await headOf(path).catch(() => '')));
    }
    const rank = ({ log }: LogFile): number => Number(this.#isLate.get(log) ?? false);
    return files.toSorted((a, b) => rank(a) - rank(b));
  }
}

async function headOf(path: string): Promise<string> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0);
    return buffer.toString('latin1', 0, bytesRead);
  } finally {
    await file.close();
  }
}
