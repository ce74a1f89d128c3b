import type { Activity } from '../activity/activity.js';
import type { CallSite } from '../activity/call-site.js';
import type { ErrorInfo, Value, Values } from '../activity/record.js';
import type { AttributeSink, AttributeValue, Span, SpanEvent } from '../activity/span.js';
import type { Trace } from '../activity/trace.js';
import { withSecretsOf } from '../secrets/known.js';
import { breakdownText, roundMs } from './duration.js';
import { errorTypeOf } from './error-type.js';
import { foldedText, mayLackSpans } from './folded-spans.js';
import { inputInTrouble } from './input.js';
import { isError } from './reflection.js';
import { maskKnown, maskKnownIn } from './safe-text.js';
import { describeThrown } from './thrown.js';

/** What only some spans have. */
export interface SpanNotes {
  readonly failed: boolean;
  readonly statusMessage: string | undefined;
  readonly attributes: Record<string, AttributeValue>;
  readonly events: readonly SpanEvent[];
  readonly droppedEvents: number;
}

/**
 * The attributes that we set. A property named like one moves under `property.`, and so does one
 * that has the name which that gives. A key may not be empty.
 */
const OUR_ATTRIBUTES =
  /^(?:property\.)*(?:(?:overtime|http|url|code|exception)\.|(?:request\.id|error\.type|server\.(?:address|port)|client\.address|user_agent\.original|network\.protocol\.version|)$)/;
/** These are ours only on a query. Elsewhere the application may describe a database of its own. */
const QUERY_ATTRIBUTES = /^(?:property\.)*db\./;

/** The span that an error first passed through has its stack; the others have its message. */
const stackHolders = new WeakMap<Error, { trace: Trace; spanId: string }>();

export function spanName({ site, detail }: Activity): string {
  return detail?.spanName ?? site.name;
}

export function siteAttributes(site: CallSite, sink: AttributeSink): void {
  if (site.kind === 'call') sink.attribute('code.function.name', site.name);
  if (site.file !== undefined) sink.attribute('code.file.path', site.file);
  if (site.line !== undefined) sink.attribute('code.line.number', site.line);
}

export function isOurAttribute(key: string): boolean {
  return !key.startsWith('property.') && (OUR_ATTRIBUTES.test(key) || QUERY_ATTRIBUTES.test(key));
}

/** The attribute that a user's property goes by. */
export function propertyKey(name: string, isOfQuery: boolean): string {
  const isTaken = OUR_ATTRIBUTES.test(name) || (isOfQuery && QUERY_ATTRIBUTES.test(name));
  return isTaken ? `property.${name}` : name;
}

function flat(value: Value): AttributeValue {
  return typeof value === 'object' ? JSON.stringify(value) : value;
}

function entriesOf(values: Values | undefined): [string, Value][] {
  return values === undefined ? [] : Object.entries(values);
}

function errorOf(activity: Activity): ErrorInfo {
  const { result, trace } = activity;
  if (!isError(result)) return describeThrown(result, false);
  if (stackHolders.get(result)?.trace !== trace) {
    stackHolders.set(result, { trace, spanId: activity.id });
  }
  return describeThrown(result, stackHolders.get(result)!.spanId === activity.id);
}

function exceptionEvent({ type, message, stack }: ErrorInfo, time: number): SpanEvent {
  const attributes = { 'exception.type': type, 'exception.message': message };
  return {
    name: 'exception',
    time,
    attributes: stack === undefined ? attributes : { ...attributes, 'exception.stacktrace': stack },
  };
}

function awaitEvents({ extras, trace }: Activity): SpanEvent[] {
  return (extras?.eventWaits ?? []).flatMap(({ id, label, start, end, rejected }) => {
    const attributes = { asyncCallId: id, awaitedMethod: label };
    const awaiting = { name: 'awaiting', time: start + trace.wallOffset, attributes };
    if (end < 0) return [awaiting];
    const resumed = {
      ...attributes,
      waitedMs: roundMs(end - start),
      ...(rejected && { rejected }),
    };
    return [awaiting, { name: 'resuming', time: end + trace.wallOffset, attributes: resumed }];
  });
}

/** Whether the span has no notes, as most do not. */
export function isRoutine(activity: Activity): boolean {
  const { outcome, overtime, extras } = activity;
  return outcome === 'success' && !overtime && extras === undefined && !mayLackSpans(activity);
}

export function spanNotes(activity: Activity): SpanNotes {
  return withSecretsOf(activity, () => notesOf(activity));
}

function notesOf(activity: Activity): SpanNotes {
  const { outcome, overtime, extras, trace } = activity;
  const failed = outcome === 'failure';
  const attributes: Record<string, AttributeValue> = Object.fromEntries(
    entriesOf(maskKnownIn(extras?.ownProperties)).map(([name, value]) => [
      propertyKey(name, activity.site.kind === 'query'),
      flat(value),
    ]),
  );
  const events = awaitEvents(activity);
  let statusMessage = failed ? extras?.remark && maskKnown(extras.remark) : undefined;

  if (outcome === 'aborted' || outcome === 'indeterminate')
    attributes['overtime.outcome'] = outcome;
  if (overtime) attributes['overtime.threshold_ms'] = activity.profile.executionTimeThreshold;
  if (extras?.breakdown) attributes['overtime.breakdown'] = breakdownText(extras.breakdown);
  const folded = foldedText(activity);
  if (folded !== '') attributes['overtime.folded'] = folded;
  const obstacle = overtime || failed ? activity.findings?.obstacle : undefined;
  if (obstacle !== undefined) attributes['overtime.obstacle'] = obstacle.text;
  if (activity.depth === 0 && trace.exportsSpans && trace.cutSpans > 0) {
    attributes['overtime.dropped_spans'] = trace.cutSpans;
  }
  if (overtime || failed || (outcome === 'aborted' && activity.site.kind === 'request')) {
    for (const [name, value] of entriesOf(inputInTrouble(activity).args)) {
      attributes[`overtime.args.${name}`] = flat(value);
    }
  }
  if (failed) attributes['error.type'] = errorTypeOf(activity);
  if (failed && activity.threw) {
    const error = errorOf(activity);
    statusMessage = error.message;
    events.push(exceptionEvent(error, activity.end + trace.wallOffset));
  }
  return {
    failed,
    statusMessage,
    attributes,
    events,
    droppedEvents: (extras?.droppedWaits ?? 0) * 2,
  };
}

/** The public form of an activity that has ended. */
export function toSpan(activity: Activity): Span {
  const { site, trace, detail } = activity;
  const { failed, statusMessage, attributes, events, droppedEvents } = spanNotes(activity);
  const sink: AttributeSink = { attribute: (key, value) => void (attributes[key] = value) };
  siteAttributes(site, sink);
  if (trace.requestId !== undefined) sink.attribute('request.id', trace.requestId);
  detail?.steadyAttributes(sink);
  detail?.varyingAttributes(sink, activity);
  return {
    name: spanName(activity),
    kind: site.kind,
    traceId: trace.id,
    spanId: activity.id,
    parentSpanId: activity.parentId,
    requestId: trace.requestId,
    startTime: activity.start + trace.wallOffset,
    durationMs: activity.end - activity.start,
    status: failed ? 'error' : 'unset',
    statusMessage,
    attributes,
    events,
    droppedEvents,
  };
}
