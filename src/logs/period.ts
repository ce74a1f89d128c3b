/** A stretch of time in milliseconds since the epoch, without its end. Either side may be open. */
export interface Period {
  readonly from?: number | undefined;
  readonly to?: number | undefined;
}

/** The examples that an error message gives. */
export const TIME_FORMS = '2026-03-01T14:05, 14:05, or 15m for 15 minutes ago';

const UNIT_MS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const AGO = /^(\d{1,5}(?:\.\d+)?) ?([smhd])$/;
const CLOCK = /^(\d?\d):(\d\d)(:\d\d(?:\.\d+)?)?$/;
const DATED = /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+) ?(Z|[+-]\d\d:\d\d)?)?$/;
/** Timers run late, so an interval reaches a little into the next one. */
const INTERVAL_SLACK = 0.02;

export function isBounded({ from, to }: Period): boolean {
  return from !== undefined || to !== undefined;
}

export function isWithin({ from = -Infinity, to = Infinity }: Period, time: number): boolean {
  return time >= from && time < to;
}

/** Whether some of the statistics interval that ends at `end` lies in the period. */
export function touches(period: Period, end: number, intervalMs: number): boolean {
  const { from = -Infinity, to = Infinity } = period;
  const slack = Math.min(intervalMs, to - from) * INTERVAL_SLACK;
  return end - slack >= from && end - intervalMs + slack < to;
}

/** Whether all of it does. */
export function encloses(period: Period, end: number, intervalMs: number): boolean {
  const slack = intervalMs * INTERVAL_SLACK;
  return isWithin(period, end - intervalMs + slack) && isWithin(period, end - slack);
}

/**
 * A time as a user types it, or undefined. One without a zone is in `zone`, and one without a date
 * is the last such time up to `latest`.
 */
export function parseTime(
  typed: string,
  zone: 'utc' | 'local',
  latest = Date.now(),
): number | undefined {
  const text = typed.trim();
  const [, amount, unit] = AGO.exec(text) ?? [];
  if (unit) return Math.round(Date.now() - Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS]);

  const suffix = zone === 'utc' ? 'Z' : '';
  const [, day, clock = '00:00', offset = suffix] = DATED.exec(text) ?? [];
  if (day) return timeOn(day, clock, offset);
  const shiftMs = zone === 'utc' ? 0 : new Date(latest).getTimezoneOffset() * UNIT_MS.m;
  return [0, UNIT_MS.d]
    .map((back) => timeOn(isoTime(latest - shiftMs - back).slice(0, 10), text, suffix))
    .find((time) => time !== undefined && time <= latest);
}

function timeOn(day: string, clock: string, offset: string): number | undefined {
  const [, hours, minutes, seconds = ':00'] = CLOCK.exec(clock) ?? [];
  const time = Date.parse(`${day}T${hours?.padStart(2, '0')}:${minutes}${seconds}${offset}`);
  // `Date.parse` takes February 31 for a day in March.
  return Number.isNaN(time) || !isoTime(Date.parse(day)).startsWith(day) ? undefined : time;
}

export function isoTime(time: number): string {
  return new Date(time).toISOString();
}
