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

/** In a form that can be typed, and without the day if that is the day of `latest`. */
export function formatTyped(time: number, latest: number): string {
  const [local, today] = [time, latest].map((each) =>
    new Date(each - new Date(each).getTimezoneOffset() * 60_000).toISOString(),
  );
  const date = local!.slice(0, 10);
  return `${today!.startsWith(date) ? '' : `${date} `}${local!.slice(11, 19)}`;
}

export function formatPeriod(from: number, to: number): string {
  if (Math.floor(from / 1000) === Math.floor(to / 1000)) {
    return `${day.format(from)}, ${clock.format(from)}`;
  }
  const endDay = day.format(to) === day.format(from) ? '' : `${day.format(to)}, `;
  return `${day.format(from)}, ${clock.format(from)} – ${endDay}${clock.format(to)}`;
}
