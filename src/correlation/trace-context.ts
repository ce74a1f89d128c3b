import type { Activity } from '../activity/activity.js';
import type { RemoteParent } from '../activity/trace.js';

/** A `tracestate` with more members is not passed on. */
const MAX_MEMBERS = 32;
/** Thirty-two members of the greatest length, with room for white space. */
const MAX_TRACESTATE_LENGTH = 20_000;

// Node joins a repeated header with a comma, which therefore makes a traceparent invalid.
const TRACEPARENT = /^([\da-f]{2})-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})(-[^,]*)?$/;
const ALL_ZERO = /^0+$/;
const MEMBER = /^([a-z\d][a-z\d_*/@-]{0,255})=[\x20-\x2b\x2d-\x3c\x3e-\x7e]{1,256}$/;

function trimmed(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && ' \t'.includes(text[start]!)) start++;
  while (end > start && ' \t'.includes(text[end - 1]!)) end--;
  return text.slice(start, end);
}

function readTracestate(header: unknown): string | undefined {
  if (typeof header !== 'string' || header.length > MAX_TRACESTATE_LENGTH) return undefined;
  const members = header.split(',').map(trimmed).filter(Boolean);
  if (members.length > MAX_MEMBERS) return undefined;
  const byKey = new Map<string, string>();
  for (const member of members) {
    const key = MEMBER.exec(member)?.[1];
    if (key === undefined) return undefined;
    if (!byKey.has(key)) byKey.set(key, member);
  }
  return [...byKey.values()].join(',') || undefined;
}

/** The W3C trace context in two headers, or `undefined` where the trace must start again. */
export function readTraceContext(
  traceparent: unknown,
  tracestate: unknown,
): RemoteParent | undefined {
  const match = typeof traceparent === 'string' ? TRACEPARENT.exec(trimmed(traceparent)) : null;
  if (match === null) return undefined;
  const [, version, traceId, spanId, flags, laterFields] = match as unknown as [
    string,
    string,
    string,
    string,
    string,
    string?,
  ];
  if (version === 'ff' || (version === '00' && laterFields !== undefined)) return undefined;
  if (ALL_ZERO.test(traceId) || ALL_ZERO.test(spanId)) return undefined;
  return {
    traceId,
    spanId,
    flags: Number.parseInt(flags, 16),
    tracestate: readTracestate(tracestate),
  };
}

/** The `traceparent` that makes `activity` the parent. */
export function traceparentOf({ trace, id }: Activity): string {
  return `00-${trace.id}-${id}-0${trace.flags}`;
}
