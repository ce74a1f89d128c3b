import { isHeading } from './csv-rows.js';

const NEWLINE = 0x0a;
const RETURN = 0x0d;

/**
 * Makes line breaks of carriage returns, in a file whose first row ends in one alone, as some
 * spreadsheets write them. Elsewhere a lone one is a progress bar's, and ends no line.
 */
export class LineEnds {
  #areReturns: boolean | undefined;

  /** `bytes` start at the start of a line. */
  mended(bytes: Buffer): Buffer {
    this.#areReturns ??= endsRowInReturn(bytes);
    if (!this.#areReturns) return bytes;
    return Buffer.from(bytes.toString('latin1').replaceAll('\r', '\n'), 'latin1');
  }
}

/** Undefined until the end of the first line shows. */
function endsRowInReturn(bytes: Buffer): boolean | undefined {
  const [at, newline] = [bytes.indexOf(RETURN), bytes.indexOf(NEWLINE)];
  if (newline >= 0 && (at < 0 || newline <= at + 1)) return false;
  if (at < 0 || at === bytes.length - 1) return undefined;
  const row = bytes.toString('utf8', 0, at).trim();
  return isHeading(row) || row.includes('{"');
}
