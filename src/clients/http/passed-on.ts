import type { Headers } from '../../activity/bridge.js';
import type { Trace } from '../../activity/trace.js';
import { readTraceContext } from '../../correlation/trace-context.js';

const SIGNING = /signature|signed|hmac/i;
const TOKEN = /^(?:bearer|basic) /i;
/** A presigned URL lists the headers that its signature covers. */
const SIGNED_IN_QUERY = /[?&][\w-]{0,32}signedheaders=[^&]{0,2000}traceparent/i;

/** Not every scheme lists what it signs, so any sign of a signature counts. */
function mayBeSigned(headers: Headers, url: string): boolean {
  const { authorization = '' } = headers;
  return (
    (SIGNING.test(authorization) && !TOKEN.test(authorization)) ||
    Object.keys(headers).some((name) => SIGNING.test(name)) ||
    SIGNED_IN_QUERY.test(url)
  );
}

function cameIn(traceparent: string, { remoteParent, input }: Trace): boolean {
  if (remoteParent === undefined) {
    // An invalid one. The raw headers are as they came, whatever the application has set since.
    const raw = input?.rawHeaders ?? [];
    return raw.some(
      (value, at) => at % 2 === 1 && value === traceparent && /^traceparent$/i.test(raw[at - 1]!),
    );
  }
  const sent = readTraceContext(traceparent, undefined);
  return (
    sent?.traceId === remoteParent.traceId &&
    sent.spanId === remoteParent.spanId &&
    sent.flags === remoteParent.flags
  );
}

/**
 * The names of the trace context headers that a call only passes on from our own caller, as a
 * proxy does. Left as they are, they would make the next service our sibling.
 */
export function passedOn(headers: Headers, url: string, trace: Trace): string[] {
  const { traceparent } = headers;
  if (traceparent === undefined || !cameIn(traceparent, trace) || mayBeSigned(headers, url))
    return [];
  // Where the trace had to start again, the old one's state does not belong to it.
  return trace.remoteParent === undefined ? ['traceparent', 'tracestate'] : ['traceparent'];
}
