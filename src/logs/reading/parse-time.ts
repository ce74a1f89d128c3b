const OWN_TIME = /^\d{4}-\d\d-\d\dT[0-2]\d:\d\d:[0-5]\d\.\d{3}Z$/;
const MINUTE_LENGTH = '2026-01-31T12:00:'.length;
const ZERO = '0'.charCodeAt(0);

let minute = { text: '', time: NaN };

/** `Date.parse`, which is slow, is asked only once for a run of records from the same minute. */
export function parseTime(text: string): number {
  if (!OWN_TIME.test(text)) return Date.parse(text);
  const start = text.slice(0, MINUTE_LENGTH);
  if (start !== minute.text) minute = { text: start, time: Date.parse(`${start}00Z`) };
  const digit = (at: number): number => text.charCodeAt(MINUTE_LENGTH + at) - ZERO;
  return (
    minute.time + digit(0) * 10_000 + digit(1) * 1000 + digit(3) * 100 + digit(4) * 10 + digit(5)
  );
}
