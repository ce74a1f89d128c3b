// Finds the error to which a request's status is the answer, where no framework has told us.
// In doubt there is none: a warning too many is better than a wrong cause.
import { types } from 'node:util';
import type { Activity } from '../activity/activity.js';
import { atEndOfTurn } from '../activity/timers.js';
import type { Trace } from '../activity/trace.js';
import { classNameOf, inheritedData, isError, prototypesOf } from '../format/reflection.js';
import { learnFromFailure } from '../secrets/known.js';
import { excuse } from './deferred.js';

/** Errors that were turned into one another on their way up. */
const MAX_LINKED = 16;
/** The arguments, and the callers, in which a call is searched for the error. */
const MAX_SEARCHED = 8;

/** The last error that came out of a request's calls. */
interface Suspect {
  /** The error, and then those from which it was made. */
  readonly errors: unknown[];
  /** The outermost call that it came out of. */
  readonly activity: Activity;
  /** It has just come out, or a call that was given it has just ended. */
  isFresh: boolean;
  /** The application went on to other work, or another call failed beside it. */
  isDoubtful: boolean;
  /** The response's status when a call above it returned normally, and so had caught it. */
  statusWhenCaught: number | undefined;
}

const suspectOf = (trace: Trace): Suspect | undefined => trace.suspect as Suspect | undefined;

let fresh = new Set<Trace>();

/** What is not answered in the same turn was followed by a wait, for something that we cannot see. */
const ageSoon = atEndOfTurn(() => {
  for (const trace of fresh) {
    if (trace.response?.headersSent === false) suspectOf(trace)!.isFresh = false;
  }
  // A `Set` that is cleared keeps its members until a full collection.
  fresh = new Set();
});

function refresh(trace: Trace): void {
  suspectOf(trace)!.isFresh = true;
  fresh.add(trace);
  ageSoon();
}

function isAbove(activity: Activity, suspect: Suspect): boolean {
  let link = suspect.activity.parent;
  while (link !== undefined && link.depth > activity.depth) link = link.parent;
  return link === activity;
}

function wasGiven({ args = [] }: Activity, value: unknown): boolean {
  for (let at = 0; at < args.length && at < MAX_SEARCHED; at++) if (args[at] === value) return true;
  return false;
}

/** Whether the call or a caller was given the error, as an exception filter is. */
function handles(activity: Activity, { errors: [error] }: Suspect): boolean {
  let link: Activity | undefined = typeof error === 'object' ? activity : undefined;
  for (let step = 0; link !== undefined && step < MAX_SEARCHED; step++, link = link.caller) {
    if (wasGiven(link, error)) return true;
  }
  return false;
}

/** A handler that returns its answer, as under Hono, has not set the status yet. */
function isResponse(result: unknown): boolean {
  if (typeof result !== 'object' || result === null || types.isProxy(result)) return false;
  return prototypesOf(result).some((prototype) => classNameOf(prototype) === 'Response');
}

function isLive(suspect: Suspect, status: number | undefined): boolean {
  return suspect.isFresh && !suspect.isDoubtful && (suspect.statusWhenCaught ?? status) === status;
}

function noteFailure(activity: Activity, suspect: Suspect | undefined): void {
  const { trace, result, parent } = activity;
  // The request's record may show the error, when the call's arguments are gone.
  learnFromFailure(activity, withCauses(result).map(messageOf));
  // Its caller has failed already, so nobody is waiting for this error.
  if (parent?.outcome === 'failure') return;
  let errors = [result];
  if (suspect !== undefined && suspect.errors[0] === result) {
    errors = suspect.errors;
  } else if (suspect !== undefined && isAbove(activity, suspect)) {
    if (isLive(suspect, undefined)) errors = [result, ...suspect.errors].slice(0, MAX_LINKED);
  } else if (suspect?.isFresh && activity.start < suspect.activity.end) {
    suspect.isDoubtful = true;
    return;
  }
  const next: Suspect = {
    errors,
    activity,
    isFresh: true,
    isDoubtful: false,
    statusWhenCaught: undefined,
  };
  trace.suspect = next;
  // What a `(req, res)` handler throws goes to its framework, which may take some turns to answer.
  if (activity.openAncestor()?.depth === 0 && wasGiven(activity, trace.response))
    fresh.delete(trace);
  else refresh(trace);
}

/** Follows the errors of an open request through a call that has just ended. */
export function followErrors(activity: Activity): void {
  const { trace, threw } = activity;
  const suspect = suspectOf(trace);
  if (!threw && suspect === undefined) return;
  const { headersSent, statusCode } = trace.response!;
  if (threw) {
    if (!headersSent) noteFailure(activity, suspect);
  } else if (isAbove(activity, suspect!)) {
    if (!isResponse(activity.result)) suspect!.statusWhenCaught ??= statusCode;
  } else if (activity.start >= suspect!.activity.end) {
    if (handles(activity, suspect!)) refresh(trace);
    else if (!headersSent) suspect!.isDoubtful = true;
  }
}

function withCauses(thrown: unknown): unknown[] {
  const errors = [thrown];
  for (let last = thrown; isError(last) && errors.length < MAX_LINKED;) {
    last = inheritedData(last, 'cause');
    if (last !== undefined) errors.push(last);
  }
  return errors;
}

function messageOf(thrown: unknown): string {
  const message = isError(thrown) ? inheritedData(thrown, 'message') : thrown;
  return typeof message === 'string' ? message : '';
}

function asksFor(status: number, thrown: unknown): boolean {
  return (
    isError(thrown) && ['status', 'statusCode'].some((key) => inheritedData(thrown, key) === status)
  );
}

const is4xx = (status: number): boolean => status >= 400 && status < 500;

export function mayAnswerWith4xx({ response }: Trace): boolean {
  return response !== undefined && (!response.headersSent || is4xx(response.statusCode));
}

/** A request has ended: a 4xx excuses the error that it answers, and a 5xx takes it as its own. */
export function judgeErrors(request: Activity, status: number): void {
  const { trace, outcome, threw } = request;
  const suspect = suspectOf(trace);
  if (suspect === undefined) return;
  const isAnswered = isLive(suspect, status) || asksFor(status, suspect.errors[0]);
  if (outcome === 'failure' && status >= 500 && !threw && isLive(suspect, status)) {
    request.result = suspect.errors[0];
    request.threw = true;
  } else if (outcome === 'success' && is4xx(status)) {
    const noted = threw ? withCauses(request.result) : [];
    const linked = isAnswered || noted.includes(suspect.errors[0]) ? suspect.errors : [];
    const answered = new Set([...noted, ...linked.flatMap(withCauses)]);
    excuse(trace, (thrown) => answered.has(thrown));
  }
}
