let cachedSecond = Number.NaN;
let cachedPrefix = '';

/** ISO 8601 in UTC, to the millisecond. Records come in bursts, so the second is cached. */
export function isoTime(time: number): string {
  const second = Math.floor(time / 1000);
  if (second !== cachedSecond) {
    cachedSecond = second;
    cachedPrefix = new Date(second * 1000).toISOString().slice(0, -4);
  }
  const ms = Math.floor(time - second * 1000);
  return `${cachedPrefix}${ms < 10 ? '00' : ms < 100 ? '0' : ''}${ms}Z`;
}
