import type { Activity } from '../../activity/activity.js';
import { WARN } from '../../activity/levels.js';
import type { Values } from '../../activity/record.js';
import { usualText } from '../../format/duration.js';
import { write } from '../dispatch.js';
import { isWanted } from '../floors.js';
import type { Slowdown } from './history.js';

function warn({ site, end, detail }: Activity, template: string, figures: Values): void {
  if (!isWanted(WARN, site.floor, undefined)) return;
  const { location, source } = site;
  const statement = detail?.statement?.text;
  const properties = { ...figures, ...(location && { location }), ...(statement && { statement }) };
  write({
    kind: 'message',
    level: WARN,
    at: end,
    // The activity that happened to close the window is no more to blame than any other.
    activity: undefined,
    properties,
    detail: { source, template, values: [] },
  });
}

/** Says that what is usual for the call site of `activity` is slow, or has become slower. */
export function warnOfSlowdown(activity: Activity, slowdown: Slowdown): void {
  const { usual, before, thresholdMs, thresholdBeforeMs } = slowdown;
  const finding = before
    ? `Slower than it was: usual = ${usualText(usual)}, before = ${usualText(before)}.`
    : `Slow from the start: usual = ${usualText(usual)}.`;
  warn(
    activity,
    `${finding} Its threshold is now ${thresholdMs} ms, and was ${thresholdBeforeMs} ms.`,
    {
      usual: { ...usual },
      ...(before && { before: { ...before } }),
      thresholdMs,
      thresholdBeforeMs,
    },
  );
}

/** Says that the calls beneath the route of `root` pass their own thresholds more often. */
export function warnOfSlowCalls(root: Activity, slowdown: Slowdown): void {
  const { thresholdMs, thresholdBeforeMs } = slowdown;
  warn(
    root,
    'Slower than it was: slow calls have become usual beneath it. ' +
      `They are now overtime only above ${thresholdMs} ms.`,
    { thresholdMs, thresholdBeforeMs },
  );
}
