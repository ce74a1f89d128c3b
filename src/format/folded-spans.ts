import type { Activity } from '../activity/activity.js';
import { SAMPLED_FLAG } from '../activity/trace.js';
import { msText, timesText } from './duration.js';

const MAX_NAMED = 10;

/** Whether the spans of some of its calls may have been folded away. A sampled trace has them all. */
export function mayLackSpans({ callees, trace }: Activity): boolean {
  return callees instanceof Map && (trace.flags & SAMPLED_FLAG) === 0;
}

/** `Repo.find ×600 612.40 ms`, for the longest folds that lack spans. Empty if there is none. */
export function foldedText(activity: Activity): string {
  const { callees, end } = activity;
  if (!(callees instanceof Map) || !mayLackSpans(activity)) return '';
  return [...callees.values()]
    .filter(({ kind, count, shown }) => kind === 'call' && shown < count)
    .sort((a, b) => b.totalMs(end) - a.totalMs(end))
    .slice(0, MAX_NAMED)
    .map(
      (fold) =>
        `${fold.name} ${timesText(fold.count, fold.isPartial)} ${msText(fold.totalMs(end))}`,
    )
    .join(', ');
}
