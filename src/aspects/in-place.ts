// The calls of synchronous woven functions. Their bodies run in place, so each call is opened
// before its body and closed after it.
import type { Activity } from '../activity/activity.js';
import type { CallSite } from '../activity/call-site.js';
import { now } from '../activity/clock.js';
import { current, enterInPlace, leaveInPlace } from '../activity/context.js';
import { onStack } from '../activity/on-stack.js';
import { asOwnWork } from '../activity/own-work.js';
import { settings } from '../activity/settings.js';
import { isThenable } from '../format/reflection.js';
import { beginCallAt } from '../recording/begin.js';
import { fail } from '../recording/end.js';
import {
  addWatched,
  noteUnrecorded,
  watcherOf,
  watchSmallCalls,
} from '../recording/rest/callers.js';
import { takeCallsBeside, timeBeside } from '../recording/rest/calls-beside.js';
import { gate, isGateOpen, openGate, shutGate } from '../recording/rest/gate.js';
import { noteSmallCall } from '../recording/rest/heavy-use.js';
import type { Rest } from '../recording/rest/rest.js';
import { leastThresholdOf } from '../recording/usual/threshold.js';
import { isFirstToFail } from './failed-at-rest.js';
import { endUntouched } from './settle.js';
import type { OpenWovenCall } from './woven-code.js';

/** With this many small calls beneath one outermost, recording each is more noise than help. */
const CROWD = 12;
/** A timed call that took this long is recorded after all. */
const NOTEWORTHY_MS = 1;
/** Where the calls that it made took more than this share of its time, they are the ones to name. */
const MAX_SHARE_BESIDE = 0.5;
const MAX_SHARE_UNEXPLAINED = 0.05;
const UNMEASURED = 'it was resting, so its time is in its caller';

const open: { innermost: InPlaceCall | undefined } = { innermost: undefined };

export abstract class InPlaceCall implements OpenWovenCall {
  private readonly outer = open.innermost;
  private readonly depth = onStack.calls++;
  protected readonly lastingBegun = gate.lastingBegun;
  /** The outermost of the small calls that stand directly inside one another, down to this. */
  protected readonly outermost: InPlaceCall;
  private callsWithin = 0;
  /** A call inside this one may have gone unrecorded. */
  hasUnrecorded = false;

  /** `context` is the activity that is current in the body. */
  constructor(
    readonly rest: Rest,
    readonly context: Activity | undefined,
    protected readonly around: InPlaceCall | undefined,
    readonly watcher: CallSite | undefined,
  ) {
    this.outermost = around?.outermost ?? this;
    this.outermost.callsWithin++;
    open.innermost = this;
    if (watcher !== undefined) shutGate();
  }

  closeWoven(_key: string, result: unknown): unknown {
    this.close(false, result);
    return result;
  }

  close(threw: boolean, outcome: unknown): void {
    open.innermost = this.outer;
    onStack.calls = this.depth;
    this.hasUnrecorded ||= isGateOpen();
    if (this.outermost === this) {
      shutGate();
      this.rest.crowd = this.callsWithin;
    }
    this.end(threw, outcome);
  }

  protected isInCrowd(): boolean {
    return this.outermost !== this && this.outermost.rest.crowd > CROWD;
  }

  protected abstract end(threw: boolean, outcome: unknown): void;
}

function endActivity(activity: Activity, threw: boolean, outcome: unknown): void {
  if (threw) fail(activity, outcome);
  else endUntouched(activity, outcome);
}

class RecordedCall extends InPlaceCall {
  declare readonly context: Activity;

  constructor(
    rest: Rest,
    activity: Activity,
    private readonly caller: Activity | undefined,
    around: InPlaceCall | undefined,
    watcher: CallSite | undefined,
  ) {
    enterInPlace(activity);
    super(rest, activity, around, watcher);
  }

  protected end(threw: boolean, outcome: unknown): void {
    shutGate();
    asOwnWork(RecordedCall.leave, this, threw ? undefined : outcome);
    endActivity(this.context, threw, outcome);
  }

  private static leave(call: RecordedCall, result: unknown): void {
    const { rest, context } = call;
    leaveInPlace(call.caller);
    if (!rest.site.mayRest) return;
    if (!settings.compact) return noteSmallCall(context, now());
    const isPlain = gate.lastingBegun === call.lastingBegun && !isThenable(result);
    rest.noteRecorded(context, now(), isPlain, call.isInCrowd());
  }
}

/** It has no activity unless it turns out slow, fails or returns a promise. */
class TimedCall extends InPlaceCall {
  receiver: unknown = undefined;
  args: unknown[] | undefined = undefined;
  private readonly begun = gate.begun;
  private readonly callerRanMs = this.context?.ranMs ?? 0;
  private readonly start = now();

  protected end(threw: boolean, outcome: unknown): void {
    const activity = asOwnWork(TimedCall.judge, this, threw, outcome);
    if (activity !== undefined) endActivity(activity, threw, outcome);
  }

  private static judge(call: TimedCall, threw: boolean, outcome: unknown): Activity | undefined {
    const end = now();
    const { rest, context, start, around } = call;
    const { site } = rest;
    const ms = end - start;
    const isPromise = !threw && isThenable(outcome);
    const besideMs = call.timeOfOthers(ms);
    const isAlone = besideMs <= ms * MAX_SHARE_BESIDE;
    if (isPromise || gate.lastingBegun !== call.lastingBegun) rest.wake();
    else if (!threw) rest.noteTimed(call, context, start, end);
    if (ms > leastThresholdOf(site)) watchSmallCalls(site, end);

    if (threw ? isFirstToFail(rest, outcome) : isPromise || (isAlone && ms >= NOTEWORTHY_MS)) {
      const activity = beginCallAt(isAlone ? start : end, site, context, call.receiver, call.args!);
      activity.needExtras().isSingledOut = true;
      if (!isAlone) activity.needExtras().remark = UNMEASURED;
      else call.handOverTo(activity);
      return activity;
    }
    rest.countTimed(ms);
    const isListed = call.watcher !== undefined && isAlone && !(around instanceof TimedCall);
    if (isListed && context !== undefined) addWatched(context, site, ms - besideMs);
    return undefined;
  }

  /** The time of what was recorded meanwhile, and stands beside this call. `Infinity` if not known. */
  private timeOfOthers(ms: number): number {
    if (gate.begun === this.begun) return 0;
    const { context } = this;
    if (context === undefined) return Infinity;
    const endedMs = timeBeside(context, this.start);
    // A call that is still open has taken time too, which only a caller that is running has noted.
    const isAll =
      context.runningSince < 0
        ? gate.lastingBegun === this.lastingBegun
        : this.callerRanMs - context.ranMs - endedMs < ms * MAX_SHARE_UNEXPLAINED;
    return isAll ? endedMs : Infinity;
  }

  private handOverTo(activity: Activity): void {
    if (this.hasUnrecorded) noteUnrecorded(activity);
    const { context } = this;
    if (context === undefined) return;
    takeCallsBeside(activity, context);
    // The whole of this call is about to be taken from its caller's own time.
    context.ranMs = this.callerRanMs;
  }
}

/** A resting call that an `async` function makes itself. The gate is open only inside it. */
export class RestedCall extends InPlaceCall {
  protected end(): void {}
}

/** A woven function, as far as its calls need it. */
export interface Recordable {
  readonly rest: Rest;
  /** Begins a call's activity, if it is to have one. */
  begin(receiver: unknown, args: unknown[]): Activity | undefined;
}

/** Opens a call that has not gone unseen. */
export function openInPlace(
  fn: Recordable,
  receiver: unknown,
  args: unknown[],
): InPlaceCall | undefined {
  const { rest } = fn;
  const { site } = rest;
  const caller = current();
  const { innermost } = open;
  const isInside = innermost?.rest.site.mayRest === true && innermost.context === caller;
  const around = isInside ? innermost : undefined;
  const watcher = settings.compact ? watcherFor(site, around, caller) : undefined;
  const manner = rest.mannerOfCall(caller, !isInside, watcher !== undefined);
  if (manner === 'recorded' || caller?.trace.muted) {
    if (manner === 'rested') rest.takeBack();
    const activity = fn.begin(receiver, args);
    return activity && new RecordedCall(rest, activity, caller, around, watcher);
  }

  if (caller !== undefined) noteUnrecorded(caller);
  if (around !== undefined) around.hasUnrecorded = true;
  if (manner === 'rested') {
    const call = isInside ? undefined : new RestedCall(rest, caller, undefined, undefined);
    openGate();
    return call;
  }
  if (watcher !== undefined) watcher.watchedCalls--;
  const call = new TimedCall(rest, caller, around, watcher);
  call.receiver = receiver;
  call.args = args;
  return call;
}

function watcherFor(
  site: CallSite,
  around: InPlaceCall | undefined,
  caller: Activity | undefined,
): CallSite | undefined {
  if (site.watchedCalls > 0) return site;
  if (around === undefined) return watcherOf(caller);
  return around.watcher !== undefined && around.watcher.watchedCalls > 0
    ? around.watcher
    : undefined;
}

/** Records a call that went unseen until it threw. */
export function failRested(rest: Rest, thrown: unknown, receiver: unknown, args: unknown[]): void {
  const caller = current();
  if (caller?.trace.muted || !isFirstToFail(rest, thrown)) return;
  rest.takeBack();
  const activity = beginCallAt(now(), rest.site, caller, receiver, args);
  activity.needExtras().remark = UNMEASURED;
  fail(activity, thrown);
}
