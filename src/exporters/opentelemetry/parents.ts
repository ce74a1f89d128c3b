import type { Context, Span, SpanContext } from '@opentelemetry/api';
import type { Activity } from '../../activity/activity.js';
import type { Headers } from '../../activity/bridge.js';
import { current } from '../../activity/context.js';
import type { RemoteParent } from '../../activity/trace.js';
import { readTraceContext } from '../../correlation/trace-context.js';
import type { Api } from './api.js';

// The API makes context keys with `Symbol.for`, so these need no import of `@opentelemetry/core`.
const RPC_METADATA = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');
const SUPPRESSION = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/** The span that http instrumentation made for a request. It names span and metrics by `route`. */
export interface ServerSpan {
  readonly span: Span;
  route?: string;
}

const joinedSpans = new WeakSet<Span>();

export function isSuppressed(context: Context): boolean {
  return context.getValue(SUPPRESSION) === true;
}

/** The server span of the request that is beginning, if the application has made one. */
export function claimServerSpan(api: Api, active: Context): ServerSpan | undefined {
  const span: (Span & { kind?: unknown }) | undefined = api.trace.getSpan(active);
  const found =
    (active.getValue(RPC_METADATA) as ServerSpan | undefined) ??
    (span?.kind === api.SpanKind.SERVER && current() === undefined ? { span } : undefined);
  // A request that is injected while another is handled finds the outer one's span.
  if (found?.span === undefined || joinedSpans.has(found.span)) return undefined;
  joinedSpans.add(found.span);
  return api.isSpanContextValid(found.span.spanContext()) ? found : undefined;
}

function withRemoteParent(api: Api, context: Context, remote: RemoteParent): Context {
  const { traceId, spanId, flags, tracestate } = remote;
  return api.trace.setSpanContext(context, {
    traceId,
    spanId,
    traceFlags: flags,
    isRemote: true,
    ...(tracestate && { traceState: api.createTraceState(tracestate) }),
  });
}

/** The context in which the span of a root activity starts. */
export function contextAboveRoot(api: Api, root: Activity, active: Context): Context {
  const { remoteParent } = root.trace;
  let context = active;
  if (root.site.kind === 'request') {
    // What is active here is left over from `listen()`. The application's propagators add baggage.
    context = api.propagation.extract(api.ROOT_CONTEXT, root.trace.input?.headers ?? {});
    if (api.trace.getSpanContext(context) !== undefined) return context;
  } else if (current() !== undefined) {
    // A root that is opened inside another activity does not continue that one's trace.
    context = api.ROOT_CONTEXT;
  }
  const isInRemoteTrace = api.trace.getSpanContext(context)?.traceId === remoteParent?.traceId;
  return remoteParent && !isInRemoteTrace ? withRemoteParent(api, context, remoteParent) : context;
}

/** The id of the span that instrumentation made for an outgoing call, going by its headers. */
export function clientSpanId(api: Api, call: Activity, headers: Headers): string | undefined {
  const sent: Pick<SpanContext, 'traceId' | 'spanId'> | undefined =
    readTraceContext(headers.traceparent, undefined) ??
    api.trace.getSpanContext(api.propagation.extract(api.ROOT_CONTEXT, headers));
  if (sent?.traceId !== call.trace.id) return undefined;
  // Headers that were forwarded, or made by `injectContext()`, name a span above the call.
  for (let link: Activity | undefined = call; link !== undefined; link = link.parent) {
    if (link.parentId === sent.spanId) return undefined;
  }
  return sent.spanId;
}
