import type { Findings } from './envelopes.js';
import { traceOfOurs } from './text-clues.js';

const COLUMN_NAME = /^(?:[@\w][\w@.[\]() -]*)?$/;
const LOG_COLUMN = /^(?:@?message|_raw|log\w*|line|content|\w+Payload)$/i;
const CELL_END = /^"(?:[,;\t]|$)/;

/** Knows the lines of a CSV export that are no entries. Its rows are read as any line is. */
export class CsvRows {
  #hasHeading = false;
  #inCell = false;

  /** Whether this is what is left of a row whose record ended in a line break. */
  isTail(line: string): boolean {
    return this.#inCell && CELL_END.test(line);
  }

  /** What was found in a line, given the lines before it. */
  amend(line: string, findings: Findings): Findings {
    const isTail = this.isTail(line);
    this.#inCell = line.endsWith('}') && line.includes('{""');
    const skipped = findings[0]?.skipped;
    if (skipped === 'text' && this.#hasHeading) {
      return [{ skipped: traceOfOurs(line, true) ?? skipped }];
    }
    if (skipped !== 'foreign') return findings;
    if (isTail) return [];
    if (!isHeading(line)) return findings;
    this.#hasHeading = true;
    return [{ skipped: 'heading' }];
  }
}

export function isHeading(line: string): boolean {
  if (line[0] === '{') return false;
  const names = line.split(/[,;\t]/, 1000).map((name) => name.replaceAll('"', '').trim());
  const fit = (name: string): boolean => COLUMN_NAME.test(name);
  return names.length > 1 && names.some((name) => LOG_COLUMN.test(name)) && names.every(fit);
}
