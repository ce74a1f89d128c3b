// A call that is folded away may be the only one to say that a text is secret. Searching its values
// takes time, so while its tree may yet be discarded that is put off, for a batch at a time.
import type { Activity } from '../activity/activity.js';
import type { Entry } from '../activity/entry.js';
import { Backlog } from '../activity/fold.js';
import { settings } from '../activity/settings.js';
import type { Trace } from '../activity/trace.js';
import { composeRecord } from '../format/compose.js';
import { gatherArguments, gatherResult } from '../secrets/call-masks.js';
import { gather, gatherForBatch } from '../secrets/gather.js';
import { learnFromCall, learnerForFolded } from '../secrets/known.js';
import { isWanted } from './floors.js';

const BATCH = 256;
/** Marks a caller whose arguments were searched for a call that is folded. */
const SEARCHED = {};

function mayHoldText(value: unknown): boolean {
  return typeof value === 'string' || (typeof value === 'object' && value !== null);
}

/** A call that has no records is searched only when one of its callees is written. */
function silentCaller({ caller }: Activity): Activity | undefined {
  if (caller?.args === undefined || caller.gatheredInto !== undefined) return undefined;
  return isWanted(caller.profile.level, caller.site.floor, caller.trace) ? undefined : caller;
}

function mayTeach(entry: Entry): boolean {
  if (entry.kind === 'message') return true;
  if (entry.kind === 'yield') return mayHoldText(entry.detail);
  const { args = [], result, profile } = entry.activity;
  if (entry.kind === 'end') return mayHoldText(result);
  if (entry.kind !== 'start') return false;
  for (let index = 0; index < args.length; index++) if (mayHoldText(args[index])) return true;
  return profile.includeThisValue || silentCaller(entry.activity) !== undefined;
}

/** Learns what writing the entry would have taught. */
function learnFrom(entry: Entry, search: typeof gather): void {
  // Only a message's template says what its values are called.
  if (entry.kind === 'message') return void composeRecord(entry, false);
  const { activity } = entry;
  const learn = learnerForFolded(activity);
  if (entry.kind === 'start') {
    gatherArguments(activity, learn, search);
    for (let call = silentCaller(activity); call !== undefined; call = silentCaller(call)) {
      call.gatheredInto = SEARCHED;
      gatherArguments(call, learn, search);
    }
    if (activity.profile.includeThisValue) search('', activity.receiver, learn);
  } else if (entry.kind === 'yield') {
    search('', entry.detail, learn);
  } else {
    if (activity.threw) learnFromCall(activity);
    gatherResult(activity, learn);
    search('', activity.result, learn);
  }
}

/** Empties the trace's batch, and learns from it if `isNeeded`. */
export function settleSecrets(trace: Trace, isNeeded: boolean): void {
  const batch = trace.backlog?.unsearched.splice(0);
  if (batch === undefined) return;
  if (isNeeded) {
    const search = gatherForBatch();
    for (const entry of batch) learnFrom(entry, search);
  }
  for (const entry of batch) entry.activity!.release();
}

/** Notes an entry that is withheld or cut. `isDue` says that it would have been written by now. */
export function noteSecrets(entry: Entry, isDue: boolean): void {
  if (!mayTeach(entry)) return;
  if (isDue) return learnFrom(entry, gather);
  const activity = entry.activity!;
  const { trace, site } = activity;
  const { notedAt, unsearched } = (trace.backlog ??= new Backlog());
  // Each function has its own allowance, so that a long loop does not hide the secrets of the next.
  const noted = notedAt.get(site) ?? 0;
  if (noted >= settings.recorderMaxPerRequest) return;
  notedAt.set(site, noted + 1);
  activity.holds++;
  if (unsearched.push(entry) === BATCH) settleSecrets(trace, true);
}
