// What the calls beneath an activity have learnt that explains its time: a statement that was run
// many times, and who stood in the way. Each activity hands its findings to its caller as it ends.
import type { Activity, Findings } from '../activity/activity.js';
import type { RepeatedQuery } from '../activity/record.js';
import { roundMs } from '../format/duration.js';

const MAX_STATEMENTS = 32;
const MIN_REPEATS = 5;
/** What took less than this share of an activity's time does not explain it. */
const MIN_SHARE = 0.2;

function findingsOf(activity: Activity): Findings {
  return (activity.findings ??= { statements: [], obstacle: undefined, obstacleMs: 0 });
}

function count({ statements }: Findings, run: Findings['statements'][number]): void {
  const known = statements.find((each) => each.site === run.site && each.caller === run.caller);
  if (known !== undefined) {
    known.times += run.times;
    // Time in which several ran side by side counts once.
    const added = Math.min(run.ms, Math.max(run.until - known.until, 0));
    known.ms = Math.max(known.ms + added, run.ms);
    known.until = Math.max(known.until, run.until);
    return;
  }
  // Statements that came once make room, or an N+1 after many different queries would be missed.
  const once =
    statements.length < MAX_STATEMENTS
      ? statements.length
      : statements.findIndex((each) => each.times === 1);
  if (once >= 0) statements[once] = { ...run };
}

/** Settles who was in the way of an activity that has just ended. */
export function noteObstacle(activity: Activity): void {
  const ms = activity.end - activity.start;
  const obstacle = activity.detail?.obstacle?.(activity);
  if (obstacle !== undefined) Object.assign(findingsOf(activity), { obstacle, obstacleMs: ms });
  const { findings } = activity;
  if (findings === undefined || findings.obstacleMs >= ms * MIN_SHARE) return;
  findings.obstacle = undefined;
  findings.obstacleMs = 0;
}

/** Passes what `activity` knows on to the one that waits for it. */
export function handUp(activity: Activity, ancestor: Activity): void {
  const { site, findings, start, end } = activity;
  if (site.kind === 'query') {
    count(findingsOf(ancestor), {
      site,
      caller: ancestor.site,
      times: 1,
      ms: end - start,
      until: end,
    });
  }
  if (findings === undefined) return;
  const above = findingsOf(ancestor);
  for (const each of findings.statements) count(above, each);
  if (findings.obstacleMs > above.obstacleMs) {
    above.obstacle = findings.obstacle;
    above.obstacleMs = findings.obstacleMs;
  }
}

/** The statement that was run many times and took much of the activity's time, if there is one. */
export function repeatedQuery({ findings, start, end }: Activity): RepeatedQuery | undefined {
  const [worst] = (findings?.statements ?? [])
    .filter(({ times, ms }) => times >= MIN_REPEATS && ms >= (end - start) * MIN_SHARE)
    .sort((a, b) => b.ms - a.ms);
  if (worst === undefined) return undefined;
  const { site, caller, times, ms } = worst;
  const callerName = caller.kind === 'request' ? undefined : caller.name;
  return { name: site.name, count: times, ms: roundMs(ms), caller: callerName };
}
