import { randomFillSync } from 'node:crypto';

// Trace and span ids are held as signed 32-bit words, which V8 stores without allocating.
const pool = new Int32Array(4096);
let next = pool.length;

/** 32 bits from the system's secure generator, which is asked for many at a time. */
export function randomWord(): number {
  if (next === pool.length) {
    randomFillSync(pool);
    next = 0;
  }
  return pool[next++]!;
}

const DIGITS = Uint8Array.from('0123456789abcdef', (digit) => digit.charCodeAt(0));

function digit(word: number, shift: number): number {
  return DIGITS[(word >>> shift) & 15]!;
}

/** Two words as 16 hex digits, made in one piece so that no later use has to flatten it. */
export function toHex(high: number, low: number): string {
  // prettier-ignore
  return String.fromCharCode(
    digit(high, 28), digit(high, 24), digit(high, 20), digit(high, 16),
    digit(high, 12), digit(high, 8), digit(high, 4), digit(high, 0),
    digit(low, 28), digit(low, 24), digit(low, 20), digit(low, 16),
    digit(low, 12), digit(low, 8), digit(low, 4), digit(low, 0),
  );
}

/** The word at `index` of an id in hex. */
export function wordOf(hex: string, index: number): number {
  return Number.parseInt(hex.slice(index * 8, index * 8 + 8), 16) | 0;
}
