import type { Chart } from '../model/timeline.js';

/** The start of the bar that best divides the chart into two unlike halves. */
export function likeliestChange({ start, stepMs, p50Ms, p95Ms }: Chart): number {
  const levels = p50Ms.flatMap((ms, bar) =>
    ms === null ? [] : { bar, level: Math.log(ms + 1) + Math.log(p95Ms[bar]! + 1) / 2 },
  );
  const total = levels.reduce((sum, { level }) => sum + level, 0);
  let [best, bestBar, before] = [0, p50Ms.length / 2, 0];
  levels.forEach(({ bar, level }, count) => {
    const rest = levels.length - count;
    const contrast = count * rest * ((total - before) / rest - before / count) ** 2;
    if (contrast > best) [best, bestBar] = [contrast, bar];
    before += level;
  });
  return start + bestBar * stepMs;
}
