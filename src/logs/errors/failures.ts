import type { ErrorInfo, LogRecord } from '../../activity/record.js';
import type { LoggedRequest } from '../requests/by-request.js';

/** Different errors in one request. */
const MAX_ERRORS = 20;
const MAX_REMOTE_CAUSES = 8;
/** A shorter message, such as `not found`, may be a part of another by chance. */
const MIN_TELLING_LENGTH = 20;

/** One error in one request, however many of its calls it passed through. */
export interface Failure {
  /** The innermost call that it came out of, or else the message or request that has it. */
  readonly origin: LogRecord;
  /** Absent if all that is known is a status. */
  readonly error: ErrorInfo | undefined;
  /** Whether the request failed of it. */
  readonly isFatal: boolean;
  /** The span ids of the failed outgoing calls that led to it. */
  readonly after: readonly string[];
}

export function failuresOf({ end, records }: LoggedRequest): Failure[] {
  const troubled = records.filter(hasFailed);
  if (troubled.length === 0) return [];
  const origins = new Map<string, { origin: LogRecord; error: ErrorInfo | undefined }>();
  for (const record of troubled.sort(innermostFirst)) {
    const { error } = record;
    const known = origins.get(identityOf(record));
    if (known) known.error = known.error?.stack ? known.error : error;
    else if (origins.size < MAX_ERRORS || record === end) {
      origins.set(identityOf(record), { origin: record, error });
    }
  }

  const fatal = end?.outcome === 'failure' ? origins.get(identityOf(end)) : undefined;
  const remote = fatal ? remoteCauses(fatal.origin, records) : [];
  const wrapped = fatal?.origin === end ? wrappedByRequest(troubled, end) : undefined;
  const passedOn = new Set(
    [...remote, ...rewrapped(troubled, end), ...(wrapped ? [wrapped] : [])].map(identityOf),
  );
  return [...origins].flatMap(([identity, each]): Failure[] => {
    if (each === fatal) {
      // A bare 502 says less than the call before it.
      const told = !each.error && remote[0] ? origins.get(identityOf(remote[0])) : undefined;
      const after = remote.flatMap(({ spanId }) => spanId ?? []);
      return [{ ...(told ?? each), ...(wrapped && { origin: wrapped }), isFatal: true, after }];
    }
    if (passedOn.has(identity) || isPlainAnswer(each.origin)) return [];
    const { activity, spanId } = each.origin;
    return [{ ...each, isFatal: false, after: activity === 'client' && spanId ? [spanId] : [] }];
  });
}

function hasFailed({ outcome, kind, error, level }: LogRecord): boolean {
  if (kind !== 'message') return outcome === 'failure';
  return error !== undefined && ['warn', 'error', 'fatal'].includes(level);
}

function identityOf({ error, source, http, activity }: LogRecord): string {
  return error ? `${error.type}\n${error.message}` : `${activity}\n${source}\n${http?.status}`;
}

/** A message that logs an error did not throw it, so calls come first. */
function innermostFirst(a: LogRecord, b: LogRecord): number {
  const rank = ({ kind, depth }: LogRecord): number => (kind === 'message' ? 0.5 : depth);
  return rank(b) - rank(a) || endOf(a) - endOf(b);
}

function endOf({ offsetMs }: LogRecord): number {
  return offsetMs ?? 0;
}

/** A 4xx from another service that did no harm. */
function isPlainAnswer({ error, http }: LogRecord): boolean {
  return !error && http?.status !== undefined && http.status < 500;
}

/** The failures whose caller failed too, with an error of its own that stands for both. */
function rewrapped(troubled: readonly LogRecord[], end: LogRecord | undefined): LogRecord[] {
  const calls = troubled.filter(({ kind }) => kind !== 'message');
  const bySpan = new Map(calls.map((record) => [record.spanId, record]));
  return calls.filter((record) => {
    const caller = record !== end && bySpan.get(record.parentSpanId);
    if (!caller || !caller.error || identityOf(caller) === identityOf(record)) return false;
    return !record.error || mentions(caller.error, record.error);
  });
}

/** An ORM's error wraps the driver's, and a handler may pass it to the framework without failing. */
function wrappedByRequest(
  troubled: readonly LogRecord[],
  end: LogRecord | undefined,
): LogRecord | undefined {
  const outer = end?.error;
  return troubled.find(
    (each) =>
      each !== end && each.kind !== 'message' && outer && each.error && mentions(outer, each.error),
  );
}

/** A short message must stand by itself, as in `Caused by: Error: timeout` or `No price: timeout`. */
function mentions({ message, stack }: ErrorInfo, cause: ErrorInfo): boolean {
  const text = stack ?? message;
  if (cause.message.length >= MIN_TELLING_LENGTH) return text.includes(cause.message);
  return cause.message !== '' && `: ${text}\n`.includes(`: ${cause.message}\n`);
}

/**
 * The failed outgoing calls that `origin` followed, the latest first. If the application made
 * another call or query with success in between, it had got over them, and they are no cause.
 */
function remoteCauses(origin: LogRecord, records: readonly LogRecord[]): LogRecord[] {
  const earlier = records.filter(
    (each) =>
      each.outcome !== undefined &&
      (each.activity === 'client' || each.activity === 'query') &&
      endOf(each) <= endOf(origin),
  );
  const wentOnAt = earlier
    .filter((each) => each.outcome === 'success' || (each === origin && each.activity === 'query'))
    .filter((each) => !/^ROLLBACK\b/i.test(each.source))
    .reduce((latest, each) => Math.max(latest, endOf(each) - (each.durationMs ?? 0)), -Infinity);
  return earlier
    .filter((each) => each.activity === 'client' && each.outcome === 'failure')
    .filter((each) => endOf(each) > wentOnAt)
    .sort((a, b) => endOf(b) - endOf(a))
    .slice(0, MAX_REMOTE_CAUSES);
}
