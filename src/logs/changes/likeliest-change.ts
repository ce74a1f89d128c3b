import type { OverviewReport } from '../model/overview.js';

/**
 * The time at which a route's mean duration rose most clearly, or else the middle. In the chart of
 * all requests, one route's rise can be lost among the others.
 */
export function likeliestChange({ rows, chart, from, to }: OverviewReport): number | undefined {
  if (!chart || from === undefined || to === undefined) return undefined;
  let best = { rise: 0, place: 0.5 };
  for (const { trend = [], count } of rows) {
    const levels = trend.map(([, ms]) => Math.log(ms + 1));
    const total = levels.reduce((sum, level) => sum + level, 0);
    let before = 0;
    for (let at = 1; at < levels.length; at++) {
      before += levels[at - 1]!;
      const rest = levels.length - at;
      const balance = Math.sqrt(at * rest) / levels.length;
      const rise = ((total - before) / rest - before / at) * balance * Math.log(count);
      if (rise > best.rise) best = { rise, place: (trend[at - 1]![0] + trend[at]![0]) / 2 };
    }
  }
  return Math.round((from + best.place * (to - from)) / chart.stepMs) * chart.stepMs;
}
