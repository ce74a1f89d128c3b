import type { Context, Span as OtelSpan, Tracer } from '@opentelemetry/api';
import type { Activity } from '../../activity/activity.js';
import type { Attributes, AttributeSink, AttributeValue, Span } from '../../activity/span.js';
import { spanName } from '../../format/span-content.js';
import type { Api } from './api.js';
import type { ServerSpan } from './parents.js';

const KINDS = {
  request: 'SERVER',
  client: 'CLIENT',
  query: 'CLIENT',
  call: 'INTERNAL',
  task: 'INTERNAL',
} as const;
/** Http instrumentation sets these by its own configuration, which ours must not undo. */
const HTTP_ATTRIBUTE = /^(?:http\.(?!route$)|(?:url|server|client|network|user_agent)\.)/;

/** Starts the activity's span, with the attributes of its detail, which a sampler may decide by. */
export function startSpan(api: Api, tracer: Tracer, activity: Activity, above: Context): OtelSpan {
  const { site, detail, trace } = activity;
  const attributes: Record<string, AttributeValue> = {};
  const sink: AttributeSink = { attribute: (key, value) => void (attributes[key] = value) };
  detail?.steadyAttributes(sink);
  detail?.varyingAttributes(sink, activity);
  const startTime = activity.start + trace.wallOffset;
  const kind = api.SpanKind[KINDS[site.kind]];
  return tracer.startSpan(spanName(activity), { kind, startTime, attributes }, above);
}

function describe(api: Api, span: OtelSpan, ours: Span, attributes: Attributes): void {
  const { events, status, statusMessage } = ours;
  span.setAttributes(attributes);
  if (attributes['http.route'] !== undefined) span.updateName(ours.name);
  for (const event of events) span.addEvent(event.name, event.attributes, event.time);
  if (status !== 'error') return;
  span.setStatus({ code: api.SpanStatusCode.ERROR, message: statusMessage });
}

export function endSpan(api: Api, span: OtelSpan, ours: Span): void {
  describe(api, span, ours, ours.attributes);
  span.end(ours.startTime + ours.durationMs);
}

/** Adds to the application's server span what only we know: the route, the error, the overtime. */
export function describeJoinedSpan(api: Api, joined: ServerSpan, ours: Span): void {
  const entries = Object.entries(ours.attributes).filter(([key]) => !HTTP_ATTRIBUTE.test(key));
  describe(api, joined.span, ours, Object.fromEntries(entries));
  const route = ours.attributes['http.route'];
  if (route !== undefined) joined.route = String(route);
}
