let cachedSecond = Number.NaN;
let cached = '';

/** ISO 8601 in UTC, up to the point after the seconds. `Date` is slow at it, so the last is kept. */
export function isoSecond(time: number): string {
  const second = Math.floor(time / 1000);
  if (second !== cachedSecond) {
    cached = new Date(second * 1000).toISOString().slice(0, -'000Z'.length);
    cachedSecond = second;
  }
  return cached;
}

/** The milliseconds past the second. */
export function msOfSecond(time: number): number {
  return Math.floor(time) - Math.floor(time / 1000) * 1000;
}

/** ISO 8601 in UTC, to the millisecond. */
export function isoTime(time: number): string {
  return `${isoSecond(time)}${String(msOfSecond(time)).padStart(3, '0')}Z`;
}
