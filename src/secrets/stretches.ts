import { REDACTED } from './names.js';

/** A part of a text, from `start` up to `end`. */
export type Stretch = readonly [start: number, end: number];

/** Calls `found` for each match of a global pattern. Unlike `matchAll`, it copies no pattern. */
export function eachMatch(
  pattern: RegExp,
  text: string,
  found: (match: RegExpExecArray, end: number) => void,
): void {
  pattern.lastIndex = 0;
  for (let match; (match = pattern.exec(text)) !== null;) found(match, pattern.lastIndex);
}

/**
 * The first `length` characters of `text`, with each stretch masked. All stretches are found in the
 * original text, so that masking one secret cannot break up the form by which another is known.
 */
export function maskStretches(text: string, stretches: Stretch[], length: number): string {
  let masked = '';
  let copied = 0;
  for (const [start, end] of stretches.sort((a, b) => a[0] - b[0])) {
    if (start >= length) break;
    if (start > copied || masked === '') masked += text.slice(copied, start) + REDACTED;
    copied = Math.max(copied, end);
  }
  return masked + text.slice(copied, length);
}
