import type { Breakdown } from '../../activity/record.js';

/** Less than this share of the time outside calls and awaits is not worth a line. */
const MIN_SHARE = 0.01;

/** Such as `hashAll (src/users.js:12)`. Only the watchdog knows the line. */
export function describeBlocker({ name, location }: NonNullable<Breakdown['blockedBy']>): string {
  return location ? `${name} (${location})` : name;
}

/** What is known of the time in no timed call and no marked await. Each name follows a duration. */
export function selfShares({
  selfMs,
  ranMs,
  waitingMs = 0,
}: Breakdown): { name: string; ms: number }[] {
  // Older logs do not tell running from waiting.
  if (ranMs === undefined) return [{ name: 'outside any traced call or await', ms: selfMs }];
  return [
    { name: 'waiting for something that is not traced', ms: waitingMs },
    { name: 'in its own code', ms: ranMs },
    {
      name: 'in code that is not traced, or held up by other work',
      ms: selfMs - ranMs - waitingMs,
    },
  ]
    .filter(({ ms }) => ms > selfMs * MIN_SHARE)
    .sort((a, b) => b.ms - a.ms);
}
