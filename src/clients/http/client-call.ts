import type { Activity } from '../../activity/activity.js';
import type { Headers } from '../../activity/bridge.js';
import { bridge, current } from '../../activity/context.js';
import { settings } from '../../activity/settings.js';
import { SiteCache } from '../../activity/site-cache.js';
import { HttpDetail, httpOf } from '../../http/http-detail.js';
import { methodInName } from '../../http/spellings.js';
import { begin, newActivity } from '../../recording/begin.js';
import { end, fail } from '../../recording/end.js';
import { watch } from '../../recording/watchdog.js';
import { headerList } from '../../http/header-list.js';
import { traceparentOf } from '../../correlation/trace-context.js';
import { isAgentUpload } from './agents.js';
import { getsHeaders, isIgnored } from './hosts.js';
import { passedOn } from './passed-on.js';

const OTEL_GLOBALS = Symbol.for('opentelemetry.js.api.1');
const OTEL_SUPPRESSION = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');
const ABSOLUTE_URL = /^(https?):\/\/(?:[^/?#]*@)?([^/?#]*)(.*)$/is;

interface OtelGlobals {
  readonly context?: { active(): { getValue(key: symbol): unknown } };
}

/** What a client is about to send. */
export interface Outgoing {
  readonly method: string;
  readonly scheme: string;
  /** A name or an address, perhaps with a port. */
  readonly host: string;
  /** Path and query; the whole URL if it goes to a proxy. */
  readonly target: string;
  readonly headers: Headers;
}

const sites = new SiteCache((method, host) => ({ kind: 'client', name: `${method} ${host}` }));

/**
 * The activity beneath which a call that is made now is traced. An OpenTelemetry SDK exports from
 * timers that inherit some request's context, and marks that traffic in a context of its own.
 */
export function callingActivity(): Activity | undefined {
  const activity = current();
  if (activity === undefined || activity.trace.muted) return undefined;
  const otel = (globalThis as { [OTEL_GLOBALS]?: OtelGlobals })[OTEL_GLOBALS];
  return otel?.context?.active().getValue(OTEL_SUPPRESSION) === true ? undefined : activity;
}

function describe({ method, scheme, host, target }: Outgoing): HttpDetail {
  const proxied = target.startsWith('/') ? null : ABSOLUTE_URL.exec(target);
  if (proxied !== null) [scheme, host, target] = proxied.slice(1) as [string, string, string];
  const http = new HttpDetail(true, method, `${scheme}://${host}${target}`);
  http.scheme = scheme.toLowerCase();
  http.host = host.toLowerCase();
  return http;
}

/** The facts of a call, unless it is one to leave alone. */
export function describeCall(parent: Activity, outgoing: Outgoing): HttpDetail | undefined {
  if (isAgentUpload(outgoing.target, outgoing.headers, parent.trace)) return undefined;
  const http = describe(outgoing);
  return isIgnored(http) ? undefined : http;
}

export function beginClientCall(parent: Activity, http: HttpDetail, headers: Headers): Activity {
  const activity = newActivity(sites.get(methodInName(http.method), http.host), parent);
  activity.detail = http;
  bridge?.join(activity, headers);
  watch(activity);
  begin(activity);
  return activity;
}

/** Corrects a call that had to begin before its port was known. */
export function readdressCall(activity: Activity, outgoing: Outgoing): void {
  const http = describe(outgoing);
  activity.detail = http;
  activity.site = sites.get(methodInName(http.method), http.host);
}

export interface HeaderChanges {
  /** In lower case. They go first. */
  readonly remove: readonly string[];
  readonly add: [string, string][];
}

/**
 * How a call's headers must change. One that the application made stays, as it may be signed, and
 * the two of trace context go together or not at all.
 */
export function headerChanges(activity: Activity, present: Headers): HeaderChanges {
  const http = httpOf(activity);
  if (!getsHeaders(http)) return { remove: [], add: [] };
  const { requestId, tracestate } = activity.trace;
  const { usesTraceContext } = settings;
  const remove = usesTraceContext ? passedOn(present, http.url, activity.trace) : [];
  const lacks = (name: string): boolean => present[name] === undefined || remove.includes(name);
  const wanted: Record<string, string | undefined> = { [settings.idHeader]: requestId };
  if (usesTraceContext && lacks('traceparent')) {
    Object.assign(wanted, { traceparent: traceparentOf(activity), tracestate });
    Object.assign(wanted, bridge?.headers(activity));
  }
  const add = Object.entries(wanted).filter(
    (header): header is [string, string] => Boolean(header[1]) && lacks(header[0]),
  );
  return { remove, add };
}

/** A list of names and values in turn, without the headers of those `names`. */
export function withoutHeaders(flat: readonly unknown[], names: readonly string[]): unknown[] {
  return flat.filter((_, at) => !names.includes(String(flat[at - (at % 2)]).toLowerCase()));
}

/** Headers of any form, by their names in lower case. */
export function headersIn(given: unknown): Headers {
  const headers: Record<string, string> = Object.create(null);
  const flat = headerList(given);
  for (let index = 0; index < flat.length; index += 2) {
    headers[String(flat[index]).toLowerCase()] = String(flat[index + 1]);
  }
  return headers;
}

function isErrorStatus(activity: Activity): boolean {
  return (httpOf(activity).status ?? 0) >= 400;
}

/** The response has arrived, as far as the application wants it. */
export function completeCall(activity: Activity, at?: number): void {
  end(activity, isErrorStatus(activity) ? 'failure' : 'success', at);
}

/** The application gave the call up, or did not want the rest of the response. */
export function cancelCall(activity: Activity, at?: number): void {
  end(activity, isErrorStatus(activity) ? 'failure' : 'aborted', at);
}

/** A deadline that passes is a failure, although it arrives as an abort. */
export function failCall(activity: Activity, error: unknown): void {
  const { name, cause } = Object(error) as Partial<Error>;
  // The second is what axios calls it.
  if (name !== 'AbortError' && name !== 'CanceledError') fail(activity, error);
  else if ((cause as Error | undefined)?.name === 'TimeoutError') fail(activity, cause);
  else cancelCall(activity);
}
