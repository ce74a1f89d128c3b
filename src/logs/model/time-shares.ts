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
  smallCalls,
}: Breakdown): { name: string; ms: number }[] {
  // Older logs do not tell running from waiting.
  if (ranMs === undefined) return [{ name: 'outside any traced call or await', ms: selfMs }];
  const timed = (smallCalls ?? []).map(({ name, count, ms }) => ({
    name: `in ${name}${count > 1 ? ` ×${count}` : ''}, which was resting`,
    ms,
  }));
  const timedMs = timed.reduce((sum, { ms }) => sum + ms, 0);
  return [
    ...timed,
    { name: 'waiting for something that is not traced', ms: waitingMs },
    {
      name: smallCalls ? 'in its own code and in small calls that were resting' : 'in its own code',
      ms: ranMs - timedMs,
    },
    {
      name: 'in code that is not traced, or held up by other work',
      ms: selfMs - Math.max(ranMs, timedMs) - waitingMs,
    },
  ]
    .filter(({ ms }) => ms > selfMs * MIN_SHARE)
    .sort((a, b) => b.ms - a.ms);
}
