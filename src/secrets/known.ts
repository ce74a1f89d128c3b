import type { Activity } from '../activity/activity.js';
import { isError, ownData } from '../format/reflection.js';
import { gatherArguments, gatherByPlace, gatherResult } from './call-masks.js';
import { environmentSecrets } from './environment.js';
import { gather, type Learn } from './gather.js';
import { mayRepeatSecret } from './repeated-in-url.js';
import { RequestSecrets } from './request-secrets.js';
import { MIN_SECRET_LENGTH, SecretSet } from './secret-set.js';
import type { Stretch } from './stretches.js';

const MAX_LEARNT = 256;
/** A trace that has learnt this many starts again from its request and its open calls. */
const FORGET_AT = 128;
const MAX_CALLS_ABOVE = 128;
/** Sets of secrets from calls that were folded away. The first is kept, and the latest. */
const MAX_FOLDED_SETS = 4;

const newSet = (): SecretSet => new SecretSet(MAX_LEARNT, "a call's arguments and those above it");

/** What one trace has learnt. Only the trace refers to it, so it ends when the trace does. */
class TraceSecrets {
  request: RequestSecrets | undefined = undefined;
  learnt = newSet();
  folded: SecretSet[] | undefined = undefined;

  get isEmpty(): boolean {
    const { request, learnt, folded } = this;
    const isRequestEmpty = request === undefined || request.head.size + request.body.size === 0;
    return isRequestEmpty && learnt.size === 0 && folded === undefined;
  }

  readonly learn: Learn = (secret) => {
    if (this.request?.head.has(secret) || this.request?.body.has(secret)) return;
    this.learnt.add(secret);
  };

  learnFrom(activity: Activity): void {
    gatherResult(activity, this.learn);
    const message =
      activity.threw && isError(activity.result) && ownData(activity.result, 'message');
    // The error carries such text up, out of the place where it is masked.
    if (typeof message === 'string') {
      gatherByPlace(activity, (text) => message.includes(text) && this.learn(text));
    }
    let call: Activity | undefined = activity;
    for (let count = 0; call !== undefined && count < MAX_CALLS_ABOVE; count++) {
      if (call.gatheredInto === this.learnt) break;
      call.gatheredInto = this.learnt;
      gatherArguments(call, this.learn);
      call = call.caller ?? call.parent;
    }
  }
}

/** The secrets that apply to one record or span. */
interface Scope {
  readonly trace: TraceSecrets;
  readonly environment: SecretSet;
  byPlace: SecretSet | undefined;
}

/** What is being formatted. Formatting is synchronous, so one variable serves. */
let subject: Activity | undefined;
let isFormatting = false;
let scope: Scope | undefined;

function secretsOf({ trace }: Activity): TraceSecrets {
  const secrets = (trace.cachedSecrets ??= new TraceSecrets()) as TraceSecrets;
  if (trace.input !== undefined) (secrets.request ??= RequestSecrets.of(trace.input)).update();
  return secrets;
}

function openScope(): Scope {
  const trace = subject === undefined ? new TraceSecrets() : secretsOf(subject);
  const opened: Scope = { trace, environment: environmentSecrets(), byPlace: undefined };
  if (subject !== undefined) {
    if (trace.learnt.size >= FORGET_AT) trace.learnt = newSet();
    trace.learnFrom(subject);
    const learn: Learn = (text) => (opened.byPlace ??= newSet()).add(text);
    let call: Activity | undefined = subject;
    for (let count = 0; call !== undefined && count < MAX_CALLS_ABOVE; count++) {
      gatherByPlace(call, learn);
      call = call.caller ?? call.parent;
    }
  }
  return opened;
}

/** Runs `format` with the secrets that are known at `activity`. They are gathered at first need. */
export function withSecretsOf<T>(activity: Activity | undefined, format: () => T): T {
  const outer = { subject, isFormatting, scope };
  subject = activity;
  isFormatting = true;
  scope = undefined;
  try {
    return format();
  } finally {
    ({ subject, isFormatting, scope } = outer);
  }
}

/** Whether an ordinary request's own URL is being written, and can do without its secrets. */
export function isOrdinaryUrl(url: string): boolean {
  if (subject?.outcome !== 'success' || subject.overtime || subject.depth > 0) return false;
  const { input, cachedSecrets } = subject.trace;
  if (input?.target.url !== url || (cachedSecrets ?? input.cachedSecrets) !== undefined)
    return false;
  return !mayRepeatSecret(input);
}

/** Learns from a held call before any is written: an earlier one may show what a later one names. */
export function learnFromCall(activity: Activity): void {
  if (activity.args === undefined) return;
  const secrets = secretsOf(activity);
  if (secrets.learnt.size < FORGET_AT / 2) secrets.learnFrom(activity);
}

/** Takes the secrets of a call that is folded. They stay apart, so that a loop crowds out no others. */
export function learnerForFolded(activity: Activity): Learn {
  return (secret) => {
    const secrets = secretsOf(activity);
    if (secrets.request?.head.has(secret) || secrets.request?.body.has(secret)) return;
    const sets = (secrets.folded ??= [newSet()]);
    if (sets.at(-1)!.size === MAX_LEARNT && sets.push(newSet()) > MAX_FOLDED_SETS)
      sets.splice(1, 1);
    sets.at(-1)!.add(secret);
  };
}

/** Learns from a failed call, whose error repeats its secrets in `messages` wherever it travels. */
export function learnFromFailure(activity: Activity, messages: readonly string[]): void {
  learnFromCall(activity);
  gatherByPlace(activity, (text) => {
    if (messages.some((message) => message.includes(text))) secretsOf(activity).learn(text);
  });
}

/** Learns from a value that is about to be printed, in which a secret may stand twice. */
export function learnFromValue(name: string, value: unknown): void {
  if (isFormatting) gather(name, value, learnInScope);
}

function learnInScope(secret: string): void {
  (scope ??= openScope()).trace.learn(secret);
}

/** Learns from the call that is being formatted, where none of its text is searched. */
export function learnFromSubject(): void {
  if (isFormatting) scope ??= openScope();
}

/** Whether any secret is known here. If none is, no text need be searched for one. */
export function knowsSecrets(): boolean {
  if (!isFormatting) return environmentSecrets().size > 0;
  const { trace, environment, byPlace } = (scope ??= openScope());
  return environment.size > 0 || !trace.isEmpty || byPlace !== undefined;
}

/** Adds the copies of known secrets in `text` to the stretches that were found by form. */
export function findKnown(text: string, found: Stretch[]): void {
  if (text.length < MIN_SECRET_LENGTH) return;
  if (!isFormatting) return environmentSecrets().find(text, found);
  if (!knowsSecrets()) return;
  const { trace, environment, byPlace } = scope!;
  environment.find(text, found);
  trace.learnt.find(text, found);
  if (trace.folded !== undefined) for (const set of trace.folded) set.find(text, found);

  const chosen: Stretch[] = [];
  trace.request?.head.find(text, chosen);
  trace.request?.body.find(text, chosen);
  byPlace?.find(text, chosen);
  if (chosen.length === 0) return;
  // A client chooses these. One that ends inside another secret would confirm a guess at that
  // secret's first or last characters to whoever reads the log.
  const isInside = new Uint8Array(text.length + 1);
  let marked = 0;
  for (const [start, end] of found.sort((a, b) => a[0] - b[0])) {
    isInside.fill(1, Math.max(start + 1, marked), end);
    marked = Math.max(marked, end);
  }
  for (const each of chosen) if (!isInside[each[0]] && !isInside[each[1]]) found.push(each);
}
