import { evidenceOfMore } from '../evidence.js';
import type { Distribution } from '../model/distribution.js';

const MIN_EVIDENCE = 6;
/** What is worth a mention at each rank. The slowest requests vary more by chance. */
const RANKS = [
  { share: 0.5, factor: 1.3, ms: 2 },
  { share: 0.95, factor: 2, ms: 20 },
  { share: 0.99, factor: 3, ms: 100 },
];

/** What a busy machine does not explain: even the quick requests take this much more. */
const BEYOND_NOISE = { share: 0.1, factor: 5, ms: 100, requests: 20 };

export function isSlower(before: Distribution, after: Distribution): boolean {
  return RANKS.some(({ share, factor, ms }) => {
    const [was, is] = [before.percentile(share), after.percentile(share)];
    if (is < was * factor || is - was < ms) return false;
    const between = Math.sqrt(was * is);
    const evidence = evidenceOfMore(
      [after.countAbove(between), after.count],
      [before.countAbove(between), before.count],
    );
    return evidence >= MIN_EVIDENCE;
  });
}

/** `drift` is by how much the other routes have slowed, which is taken for the machine's doing. */
export function isSlowerBeyondNoise(
  before: Distribution,
  after: Distribution,
  drift: number,
): boolean {
  const { share, factor, ms, requests } = BEYOND_NOISE;
  const [was, is] = [before.percentile(0.5) * Math.max(drift, 1), after.percentile(share)];
  return Math.min(before.count, after.count) >= requests && is >= was * factor && is - was >= ms;
}

export function failsMore(
  before: { errors: number; count: number },
  after: { errors: number; count: number },
): boolean {
  return (
    after.errors / after.count >= (2 * before.errors) / before.count &&
    evidenceOfMore([after.errors, after.count], [before.errors, before.count]) >= MIN_EVIDENCE
  );
}
