import type { Trace } from '../../activity/trace.js';

/** New Relic, Elastic and OpenTelemetry's exporters. The last may follow the application's name. */
const USER_AGENT = /(?:^| )(?:NewRelic-NodeAgent|apm-agent-nodejs|OTel-OTLP-Exporter-JavaScript)\//;
/** Not `dd-api-key`, with which an application also makes calls of its own. */
const DATADOG_HEADERS = ['datadog-meta-lang', 'dd-telemetry-api-version', 'dd-evp-origin'];
const DATADOG_PATH =
  /\/(?:v0\.7\/config|dogstatsd\/v2\/proxy|debugger\/v\d\/(?:input|diagnostics))(?:\?|$)/;
const SENTRY_QUERY = /[?&]sentry_key=/;

function hasAgentMark(target: string, headers: Readonly<Record<string, unknown>>): boolean {
  return (
    USER_AGENT.test(String(headers['user-agent'])) ||
    SENTRY_QUERY.test(target) ||
    DATADOG_PATH.test(target) ||
    DATADOG_HEADERS.some((name) => headers[name] !== undefined)
  );
}

/**
 * Whether a call is another monitoring agent's, which only inherited the context of a request.
 * If the request has such a mark too, the application is a relay, and the call is its own work.
 */
export function isAgentUpload(
  target: string,
  headers: Readonly<Record<string, unknown>>,
  { input }: Trace,
): boolean {
  return hasAgentMark(target, headers) && !(input && hasAgentMark(input.target.url, input.headers));
}
