import type { Breakdown, BreakdownPart, RepeatedQuery, Usual } from '../activity/record.js';

/** To the microsecond. */
export function roundMs(ms: number): number {
  return Math.round(ms * 1000) / 1000;
}

/** `3.10 ms`. Integer arithmetic, because `toFixed` is several times slower. */
export function msText(ms: number): string {
  const hundredths = Math.round(ms * 100);
  const fraction = hundredths % 100;
  return `${(hundredths - fraction) / 100}${fraction < 10 ? '.0' : '.'}${fraction} ms`;
}

/** `4,812`, without loading locale data. */
export function countText(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** `5.1 ms (p99 12 ms)`. The figures have two digits, which is all that is known. */
export function usualText({ p50Ms, p99Ms }: Usual): string {
  return `${p50Ms} ms (p99 ${p99Ms} ms)`;
}

export function timesText(count: number, atLeast = false): string {
  return `×${countText(count)}${atLeast ? ' or more' : ''}`;
}

function partText({ kind, name, count, ms, within }: BreakdownPart): string {
  const times = count > 1 ? ` ×${countText(count)}` : '';
  const text = `${kind === 'await' ? 'await ' : ''}${name}${times} ${msText(ms)}`;
  return within ? `${text} > ${within.skipped ? '… > ' : ''}${partText(within)}` : text;
}

function repeatedText({ name, count, caller }: RepeatedQuery): string {
  return `${name} ×${countText(count)}${caller === undefined ? '' : ` in ${caller}`}`;
}

export function saysMoreThanSelf({ parts, blockedMs, waitingMs, smallCalls }: Breakdown): boolean {
  return parts.length > 0 || blockedMs > 0 || Boolean(waitingMs) || smallCalls !== undefined;
}

function smallCallsText(timed: Breakdown['smallCalls']): string {
  if (timed === undefined) return '';
  return ` with its small calls${timed.length > 0 ? ` (${timed.map(partText).join(', ')})` : ''}`;
}

/** `Repo.find ×200 480.12 ms, self 2.31 ms; event loop blocked 0.00 ms`, less what is absent. */
export function breakdownText(breakdown: Breakdown): string {
  const { parts, selfMs, waitingMs = 0, repeated, blockedMs, blockedBy } = breakdown;
  const loop = repeated ? `; repeated: ${repeatedText(repeated)} ${msText(repeated.ms)}` : '';
  const waiting = waitingMs > 0 ? [`waiting (not traced) ${msText(waitingMs)}`] : [];
  const self = `self ${msText(selfMs - waitingMs)}${smallCallsText(breakdown.smallCalls)}`;
  const spent = [...parts.map(partText), ...waiting, self].join(', ');
  if (blockedMs === 0) return spent + loop;
  const where = blockedBy?.requestId ? ` in request ${blockedBy.requestId}` : '';
  const line = blockedBy?.location ? ` (${blockedBy.location})` : '';
  const culprit = blockedBy ? ` by ${blockedBy.name}${line}${where}` : '';
  return `${spent}${loop}; event loop blocked ${msText(blockedMs)}${culprit}`;
}
