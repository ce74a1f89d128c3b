import { type Period, TIME_FORMS, isBounded, isoTime, parseTime } from '../logs/period.js';
import { InputError } from '../logs/reading/log-names.js';

export const PERIOD_OPTIONS = { since: { type: 'string' }, until: { type: 'string' } } as const;

export const TIME_HELP = `A time is ${TIME_FORMS}. Without an offset it is in UTC.`;

const DAY_MS = 86_400_000;

/** A time of day that is given with `--since` is the next such time, unless that is long to come. */
export function timeOf(flag: string, text: string, since?: string): number {
  const from = since && /[:-]/.test(since) ? parseTime(since, 'utc') : undefined;
  const time = parseTime(text, 'utc', from && Math.min(from + DAY_MS, Date.now() + DAY_MS / 2));
  if (time !== undefined) return time;
  throw new InputError(`${flag} takes a time such as ${TIME_FORMS}; not "${text}".`);
}

export function periodOf(values: { since?: string; until?: string }): Period {
  const from = values.since === undefined ? undefined : timeOf('--since', values.since);
  const to = values.until === undefined ? undefined : timeOf('--until', values.until, values.since);
  if (from === undefined || to === undefined || from < to) return { from, to };
  throw new InputError(`--since, ${isoTime(from)}, is not before --until, ${isoTime(to)}.`);
}

/** To end a sentence that says that nothing was found, since the cause may be a misread time. */
export function inPeriod(period: Period): string {
  if (!isBounded(period)) return '';
  const { from, to } = period;
  const ends = [
    from !== undefined && `since ${isoTime(from)}`,
    to !== undefined && `until ${isoTime(to)}`,
  ];
  return `, ${ends.filter(Boolean).join(' and ')}`;
}

/** A replacer for JSON, in which the commands give every time in ISO 8601. */
export function withIsoTimes(name: string, value: unknown): unknown {
  const isTime =
    typeof value === 'number' && ['time', 'from', 'to', 'first', 'last'].includes(name);
  return isTime ? isoTime(value) : value;
}
