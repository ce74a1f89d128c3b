let cachedMs = Number.NaN;
let cached = '';

/** ISO 8601 in UTC, to the millisecond. Records come in bursts, so the last one is kept. */
export function isoTime(time: number): string {
  const ms = Math.floor(time);
  if (ms !== cachedMs) {
    cachedMs = ms;
    cached = new Date(ms).toISOString();
  }
  return cached;
}
