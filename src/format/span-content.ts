import type { Activity } from '../activity/activity.js';
import { isKnownMethod, type HttpDetail } from '../activity/http-detail.js';
import type { CallSite } from '../activity/call-site.js';
import type { ErrorInfo, Value, Values } from '../activity/record.js';
import type { AttributeValue, Span, SpanEvent } from '../activity/span.js';
import type { Trace } from '../activity/trace.js';
import { withSecretsOf } from '../secrets/known.js';
import { breakdownText, roundMs } from './duration.js';
import { cut } from '../activity/escape.js';
import { inputOf } from './input.js';
import { isError } from './reflection.js';
import { maskKnown, maskKnownIn } from './safe-text.js';
import { describeThrown } from './thrown.js';
import { safeHttpUrl } from './url.js';

/** Takes a span's attributes one by one, so that an encoder needs no object of them. */
export interface AttributeSink {
  attribute(key: string, value: AttributeValue): void;
}

/** What only some spans have. */
export interface SpanNotes {
  readonly failed: boolean;
  readonly statusMessage: string | undefined;
  readonly attributes: Record<string, AttributeValue>;
  readonly events: readonly SpanEvent[];
  readonly droppedEvents: number;
}

const MAX_HEADER_LENGTH = 512;
const HOST_AND_PORT = /^(?:\[([^\]]{1,64})\]|([^:]{1,255}))(?::(\d{1,5}))?$/;
/** Prefixes of attributes that we set. A property named like one moves under `property.`. */
const OUR_ATTRIBUTES =
  /^(?:(?:overtime|http|url|code|exception)\.|(?:request\.id|error\.type|server\.(?:address|port)|client\.address)$)/;

/** The span that an error first passed through has its stack; the others have its message. */
const stackHolders = new WeakMap<Error, { trace: Trace; spanId: string }>();

/** Records name an outgoing call's host too; the conventions name its span by the method alone. */
export function spanName({ kind, name }: CallSite): string {
  return kind === 'client' ? name.slice(0, name.indexOf(' ')) : name;
}

export function siteAttributes(site: CallSite, sink: AttributeSink): void {
  if (site.kind === 'call') sink.attribute('code.function.name', site.name);
  if (site.file !== undefined) sink.attribute('code.file.path', site.file);
  if (site.line !== undefined) sink.attribute('code.line.number', site.line);
}

/** The address and port in a `Host` header. */
export function serverOf(
  host = '',
  scheme = 'http',
): { address: string; port: number } | undefined {
  const [, ipv6, address = ipv6, port = scheme === 'https' ? 443 : 80] =
    HOST_AND_PORT.exec(host) ?? [];
  return address === undefined ? undefined : { address, port: Number(port) };
}

/** The HTTP attributes that are the same for most requests to one route. */
export function steadyHttpAttributes(
  http: HttpDetail,
  isClient: boolean,
  sink: AttributeSink,
): void {
  const isKnown = isKnownMethod(http.method);
  sink.attribute('http.request.method', isKnown ? http.method : '_OTHER');
  if (!isKnown) sink.attribute('http.request.method_original', cut(http.method, 64));
  if (http.route !== undefined) sink.attribute('http.route', http.route);
  if (http.status !== undefined) sink.attribute('http.response.status_code', http.status);
  if (!isClient) sink.attribute('url.scheme', http.scheme);
  const server = serverOf(http.host, http.scheme);
  if (server !== undefined) {
    sink.attribute('server.address', server.address);
    sink.attribute('server.port', server.port);
  }
  if (http.protocolVersion) sink.attribute('network.protocol.version', http.protocolVersion);
}

/** The HTTP attributes that differ from one request to the next. */
export function varyingHttpAttributes(activity: Activity, sink: AttributeSink): void {
  const http = activity.http!;
  const url = withSecretsOf(activity, () => safeHttpUrl(http));
  const queryAt = url.indexOf('?');
  if (activity.site.kind === 'client') {
    sink.attribute('url.full', url);
  } else if (queryAt < 0) {
    sink.attribute('url.path', url);
  } else {
    sink.attribute('url.path', url.slice(0, queryAt));
    sink.attribute('url.query', url.slice(queryAt + 1));
  }
  if (http.clientAddress) sink.attribute('client.address', http.clientAddress);
  if (http.userAgent) sink.attribute('user_agent.original', cut(http.userAgent, MAX_HEADER_LENGTH));
}

/** The attribute that a user's property goes by. */
export function propertyKey(name: string): string {
  return OUR_ATTRIBUTES.test(name) ? `property.${name}` : name;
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
  return activity.outcome === 'success' && !activity.overtime && activity.extras === undefined;
}

export function spanNotes(activity: Activity): SpanNotes {
  return withSecretsOf(activity, () => notesOf(activity));
}

function notesOf(activity: Activity): SpanNotes {
  const { outcome, overtime, extras, http, trace } = activity;
  const failed = outcome === 'failure';
  const attributes: Record<string, AttributeValue> = Object.fromEntries(
    entriesOf(maskKnownIn(extras?.ownProperties)).map(([name, value]) => [
      propertyKey(name),
      flat(value),
    ]),
  );
  const events = awaitEvents(activity);
  let statusMessage = failed ? extras?.remark && maskKnown(extras.remark) : undefined;

  if (outcome === 'aborted' || outcome === 'indeterminate')
    attributes['overtime.outcome'] = outcome;
  if (overtime) attributes['overtime.threshold_ms'] = activity.profile.executionTimeThreshold;
  if (extras?.breakdown) attributes['overtime.breakdown'] = breakdownText(extras.breakdown);
  if (activity.depth === 0 && trace.exportsSpans && trace.cutSpans > 0) {
    attributes['overtime.dropped_spans'] = trace.cutSpans;
  }
  if (overtime || failed) {
    for (const [name, value] of entriesOf(inputOf(activity).args)) {
      attributes[`overtime.args.${name}`] = flat(value);
    }
  }
  if (failed) attributes['error.type'] = String(http?.status ?? '_OTHER');
  if (failed && activity.threw) {
    const error = errorOf(activity);
    attributes['error.type'] = error.type;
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
  const { site, trace, http } = activity;
  const { failed, statusMessage, attributes, events, droppedEvents } = spanNotes(activity);
  const sink: AttributeSink = { attribute: (key, value) => void (attributes[key] = value) };
  siteAttributes(site, sink);
  if (trace.requestId !== undefined) sink.attribute('request.id', trace.requestId);
  if (http !== undefined) {
    steadyHttpAttributes(http, site.kind === 'client', sink);
    varyingHttpAttributes(activity, sink);
  }
  return {
    name: spanName(site),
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
