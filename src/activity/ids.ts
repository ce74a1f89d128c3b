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

const DASH = '-'.charCodeAt(0);

/** A version 4 UUID. `crypto.randomUUID()` makes the same of twenty pieces, flattened at each use. */
export function randomUuid(): string {
  const a = randomWord();
  const b = (randomWord() & ~0xf000) | 0x4000;
  const c = (randomWord() & 0x3fffffff) | 0x80000000;
  const d = randomWord();
  // prettier-ignore
  return String.fromCharCode(
    digit(a, 28), digit(a, 24), digit(a, 20), digit(a, 16),
    digit(a, 12), digit(a, 8), digit(a, 4), digit(a, 0), DASH,
    digit(b, 28), digit(b, 24), digit(b, 20), digit(b, 16), DASH,
    digit(b, 12), digit(b, 8), digit(b, 4), digit(b, 0), DASH,
    digit(c, 28), digit(c, 24), digit(c, 20), digit(c, 16), DASH,
    digit(c, 12), digit(c, 8), digit(c, 4), digit(c, 0),
    digit(d, 28), digit(d, 24), digit(d, 20), digit(d, 16),
    digit(d, 12), digit(d, 8), digit(d, 4), digit(d, 0),
  );
}

/** The word at `index` of an id in hex. */
export function wordOf(hex: string, index: number): number {
  return Number.parseInt(hex.slice(index * 8, index * 8 + 8), 16) | 0;
}
