import { findSteps, type Step } from './steps.js';
import type { Token } from './tokens.js';

export const MAX_SUMMARY = 255;

/** Names each operation with its targets, in order, and cuts between words. */
export function summarise(tokens: readonly Token[]): string | undefined {
  const steps = findSteps(tokens);
  // A SELECT that reads no table, as when it reads a WITH query, would add a word and no fact.
  const telling = steps.filter((step) => step.operation !== 'SELECT' || step.targets.size > 0);
  const words: string[] = [];
  let length = -1;
  for (const word of wordsOf(telling.length > 0 ? telling : steps)) {
    length += word.length + 1;
    if (length > MAX_SUMMARY) break;
    words.push(word);
  }
  return words.join(' ') || undefined;
}

/** A step that repeats an earlier one is left out, so that the length of a batch does not show. */
function wordsOf(steps: readonly Step[]): string[] {
  const words: string[] = [];
  const seen = steps.length > 1 ? new Set<string>() : undefined;
  for (const { operation, targets } of steps) {
    if (seen && seen.size === seen.add([operation, ...targets].join(' ')).size) continue;
    words.push(operation);
    for (const target of targets) words.push(target);
  }
  return words;
}
