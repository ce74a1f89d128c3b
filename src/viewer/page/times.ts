// Times of day are in the browser's time zone, on a 24-hour clock.

const CLOCK = { hour: '2-digit', minute: '2-digit', second: '2-digit', hourCycle: 'h23' } as const;
const day = new Intl.DateTimeFormat('en-US', { month: 'short', day: 'numeric' });
const clock = new Intl.DateTimeFormat('en-US', CLOCK);
const exactClock = new Intl.DateTimeFormat('en-US', { ...CLOCK, fractionalSecondDigits: 3 });

export function formatDay(time: number): string {
  return day.format(time);
}

export function formatClock(time: number): string {
  return clock.format(time);
}

export function formatMoment(time: number): string {
  return `${day.format(time)}, ${exactClock.format(time)}`;
}

export function formatPeriod(from: number, to: number): string {
  const endDay = day.format(to) === day.format(from) ? '' : `${day.format(to)}, `;
  return `${day.format(from)}, ${clock.format(from)} – ${endDay}${clock.format(to)}`;
}
