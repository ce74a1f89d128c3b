import type { Activity } from '../activity/activity.js';
import { bridge } from '../activity/context.js';
import { now } from '../activity/clock.js';
import { newEntry } from '../activity/entry.js';
import { ERROR, INFO, WARN, OFF, type Level } from '../activity/levels.js';
import { asOwnWork } from '../activity/own-work.js';
import { propertiesOf } from '../activity/properties.js';
import type { Outcome } from '../activity/record.js';
import { settings } from '../activity/settings.js';
import { toSpan } from '../format/span-content.js';
import { followErrors, judgeErrors, mayAnswerWith4xx } from './answered-error.js';
import { addPart, closeParts, explain } from './breakdown.js';
import { exportSpan } from './dispatch.js';
import { handUp, noteObstacle } from './findings.js';
import { tellFoldsOf } from './fold-records.js';
import { endMember } from './folding.js';
import { removeOpen } from './open-activities.js';
import { isWanted } from './floors.js';
import {
  discardHeld,
  keepRecords,
  keepSpans,
  report,
  reportSpan,
  showInFull,
  tellOfCut,
} from './recorder.js';
import { admitWarning } from './repeats.js';
import { closeSmallCalls } from './rest/callers.js';
import { pause } from './running.js';
import { awaitsListening, holdStartUpWarning, mayBeStartUp } from './start-up.js';
import { countActivity } from './statistics.js';
import { judgeDuration } from './usual/threshold.js';
import { owesEnd } from './tree-limits.js';

function closingLevel({ site, profile, outcome }: Activity, warnsOfOvertime: boolean): Level {
  const isRequest = site.kind === 'request';
  let level: Level = WARN;
  if (outcome === 'success') level = isRequest ? INFO : profile.level;
  else if (outcome === 'failure') level = isRequest ? ERROR : profile.exceptionLevel;
  // A call that we made and then cancelled on purpose is no trouble.
  else if (outcome === 'aborted' && !isRequest) level = profile.level;
  return warnsOfOvertime && (level < WARN || level === OFF) ? WARN : level;
}

/** Explains an overtime activity and keeps its trace. Says whether it may warn. */
function noteOvertime(activity: Activity, isStartUp: boolean): boolean {
  keepSpans(activity.trace);
  if (!isStartUp && !admitWarning('Overtime', activity, activity.end - activity.start))
    return false;
  if (!activity.detail?.isRemote) activity.needExtras().breakdown = explain(activity);
  if (isStartUp) showInFull(activity);
  else keepRecords(activity);
  return true;
}

function endRequest(request: Activity): void {
  const { trace } = request;
  const status = trace.response!.statusCode;
  trace.response = undefined;
  judgeErrors(request, status);
  trace.suspect = undefined;
}

function publish(activity: Activity): void {
  const { site, trace, outcome, depth, overtime } = activity;
  const isStartUp = overtime && outcome === 'success' && mayBeStartUp(activity);
  const warnsOfOvertime = overtime && noteOvertime(activity, isStartUp);
  const level = closingLevel(activity, warnsOfOvertime);
  if (depth === 0 && outcome !== 'success') {
    keepSpans(trace);
    keepRecords(activity);
  }
  if (depth === 0) tellOfCut(activity);
  if (depth === 0 && !isStartUp && !awaitsListening(trace)) discardHeld(trace);

  // Its span takes the properties as they are now.
  propertiesOf(activity);
  if (isWanted(level, site.floor, trace) || owesEnd(activity, trace, level)) {
    const entry = newEntry('end', level, activity.end, activity);
    const mayBeExcused = activity.threw && !warnsOfOvertime && mayAnswerWith4xx(trace);
    if (isStartUp) holdStartUpWarning(entry, activity);
    else report(entry, site.floor, mayBeExcused);
  }
  if (depth === 0 && isStartUp && !awaitsListening(trace)) discardHeld(trace);
  const isTaken = reportSpan(activity);
  // Its trace was discarded before it ended, or never held; it is kept for its own sake.
  if (!isTaken && settings.keepSlowAndFailed && (activity.overtime || outcome === 'failure')) {
    exportSpan(activity);
  }
  if (settings.audience.statistics) countActivity(activity);
  if (activity.extras?.bridged !== undefined) bridge?.end(activity, toSpan(activity));
}

function close(activity: Activity, at: number | undefined): void {
  const { trace, watched } = activity;
  activity.end = at ?? now();
  activity.overtime = judgeDuration(activity);
  if (watched) removeOpen(activity);
  pause(activity, activity.end);
  noteObstacle(activity);
  if (activity.callees !== undefined || activity.depth === 0) tellFoldsOf(activity);
  if (trace.response !== undefined) {
    if (activity.depth === 0) endRequest(activity);
    else followErrors(activity);
  }
  if (trace.muted) discardHeld(trace);
  else publish(activity);
  if (activity.fold !== undefined || activity.repeat !== undefined) endMember(activity);
  closeParts(activity);
  const ancestor = activity.openAncestor();
  if (activity.extras?.smallCalls !== undefined) closeSmallCalls(activity, ancestor);
  if (ancestor !== undefined) {
    ancestor.openChildren += activity.openChildren;
    addPart(ancestor, activity);
    handUp(activity, ancestor);
  }
}

/** Ends an activity, now or as of the time `at`; a second call does nothing. It never throws. */
export function end(activity: Activity, outcome: Outcome, at?: number): void {
  if (activity.outcome !== undefined) return;
  activity.outcome = outcome;
  asOwnWork(close, activity, at);
  if (activity.depth === 0) activity.trace.closed = true;
  activity.parent = activity.openAncestor();
  activity.release();
}

export function succeed(activity: Activity, result: unknown, at?: number): void {
  if (activity.outcome !== undefined) return;
  activity.result = result;
  end(activity, 'success', at);
}

export function fail(activity: Activity, thrown: unknown, at?: number): void {
  if (activity.outcome !== undefined) return;
  activity.result = thrown;
  activity.threw = true;
  end(activity, 'failure', at);
}
