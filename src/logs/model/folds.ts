import { formatCount, formatDuration } from '../figures.js';
import type { Fold, Span } from './trace.js';

/** A stretch of a span's time in which it awaited. */
export interface Awaiting {
  readonly startMs: number;
  readonly durationMs: number;
  readonly method: string;
}

/** The times of folded records and of folds are each rounded to the microsecond. */
const GRAIN_MS = 0.005;

export function foldName({ kind, name }: Fold): string {
  return kind === 'call' ? name : kind === 'await' ? `await ${name}` : 'yield';
}

export function foldCount({ count, atLeast }: Fold): string {
  return `×${formatCount(count)}${atLeast ? ' or more' : ''}`;
}

/** What a fold's row says besides its name, its count and its total. */
export function foldSummary({ kind, count, omitted, maxMs }: Fold): string {
  const slowest = kind === 'yield' ? '' : `, slowest ${formatDuration(maxMs)}`;
  return `${formatCount(count - omitted)} logged in full${slowest}`;
}

/** What went wrong in it, or is not over, such as `3 failed`. */
export function foldTroubles({ failed, overtime, running, warnings }: Fold): string[] {
  return Object.entries({ failed, overtime, 'not ended': running, 'warnings left out': warnings })
    .filter(([, count]) => count)
    .map(([what, count]) => `${formatCount(count!)} ${what}`);
}

function awaitFolds({ folds = [] }: Span): Fold[] {
  return folds.filter(({ kind }) => kind === 'await');
}

function counts(fold: Fold, { method, startMs }: Awaiting): boolean {
  const into = startMs - fold.startMs;
  return fold.name === method && into >= -GRAIN_MS && into <= fold.durationMs + GRAIN_MS;
}

/** Where a span's bar is drawn as awaiting. A folded loop is, if it awaited for most of its time. */
export function awaitingIn(span: Span): Awaiting[] {
  const loops = awaitFolds(span)
    .filter(({ totalMs, durationMs }) => totalMs > durationMs / 2)
    .map((fold) => ({ ...fold, method: `${fold.name} ×${formatCount(fold.count)}` }));
  return [...span.waits.filter((wait) => !loops.some((loop) => counts(loop, wait))), ...loops];
}

/** The span's awaits, summed by what was awaited. A fold stands for the awaits that it counts. */
export function awaitTotals(span: Span): Map<string, { count: number; ms: number }> {
  const sums = new Map<string, { count: number; ms: number }>();
  const add = (name: string, count: number, ms: number): void => {
    const sum = sums.get(name) ?? { count: 0, ms: 0 };
    sums.set(name, { count: sum.count + count, ms: sum.ms + ms });
  };
  const folds = awaitFolds(span);
  for (const { name, failed, count, totalMs } of folds) {
    add(failed ? `${name} (${formatCount(failed)} rejected)` : name, count, totalMs);
  }
  for (const wait of span.waits) {
    const { method, state, durationMs } = wait;
    if (!folds.some((fold) => counts(fold, wait)))
      add(state === 'resumed' ? method : `${method} (${state})`, 1, durationMs);
  }
  return sums;
}
