import type { LogRecord } from '../../activity/record.js';
import { MAX_NESTING } from './limits.js';
import { parseTime } from './parse-time.js';

// Checked by hand: this runs for each of millions of lines, and a schema library copies each one.
type Check = (value: unknown) => boolean;
export type Fields = Record<string, unknown>;

const isText: Check = (value) => typeof value === 'string';
const isFlag: Check = (value) => typeof value === 'boolean';
const isNumber: Check = (value) => typeof value === 'number' && Math.abs(value) < 1e15;
const isAmount: Check = (value) => isNumber(value) && (value as number) >= 0;

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isShallow(value: object, room = MAX_NESTING): boolean {
  if (room === 0) return false;
  for (const key in value) {
    const inner = (value as Fields)[key];
    if (typeof inner === 'object' && inner !== null && !isShallow(inner, room - 1)) return false;
  }
  return true;
}

/** Unknown fields pass, for the sake of later versions. An optional field that is null is absent. */
function shape(
  required: Record<string, Check>,
  optional: Record<string, Check> = {},
  { limitsNesting = false } = {},
): Check {
  const rules = new Map<string, { check: Check; isRequired: boolean }>();
  for (const [name, check] of Object.entries({ ...required, ...optional })) {
    rules.set(name, { check, isRequired: name in required });
  }
  const { length } = Object.keys(required);
  return (value) => {
    if (!isObject(value)) return false;
    let missing = length;
    for (const name in value) {
      const field = value[name];
      if (field === null && name !== 'returnValue') value[name] = undefined;
      if (field === null || field === undefined) continue;
      if (limitsNesting && typeof field === 'object' && !isShallow(field, MAX_NESTING - 1))
        return false;
      const rule = rules.get(name);
      if (rule === undefined) continue;
      // Most fields are text, and a call that may go to any check is slow.
      if (rule.check === isText ? typeof field !== 'string' : !rule.check(field)) return false;
      if (rule.isRequired) missing--;
    }
    return missing === 0;
  };
}

function listOf(check: Check): Check {
  return (value) => Array.isArray(value) && value.every(check);
}

const isPart: Check = shape(
  { name: isText, kind: isText, count: isNumber, ms: isNumber },
  { within: (value) => isPart(value), skipped: isNumber },
);

const isHttp = shape({ method: isText }, { route: isText, url: isText, status: isNumber });

const hasRecordShape = shape(
  { time: isNumber, level: isText, service: isText, kind: isText, source: isText, message: isText },
  {
    pid: isNumber,
    activity: isText,
    requestId: isText,
    traceId: isText,
    spanId: isText,
    parentSpanId: isText,
    depth: isNumber,
    offsetMs: isNumber,
    outcome: isText,
    durationMs: isAmount,
    thresholdMs: isAmount,
    usual: shape({ p50Ms: isAmount, p99Ms: isAmount, count: isAmount }),
    location: isText,
    args: isObject,
    properties: isObject,
    error: shape({ type: isText, message: isText }, { code: isText, stack: isText }),
    http: isHttp,
    db: shape(
      { system: isText },
      {
        database: isText,
        address: isText,
        port: isNumber,
        summary: isText,
        statement: isText,
        rows: isNumber,
        code: isText,
        batchSize: isNumber,
      },
    ),
    obstacle: shape({ kind: isText, text: isText }, { requestId: isText }),
    awaited: shape({ asyncCallId: isNumber, method: isText }, { rejected: isFlag }),
    chain: listOf(
      shape(
        { name: isText, spanId: isText, elapsedMs: isAmount },
        { http: isHttp, properties: isObject },
      ),
    ),
    fold: shape(
      {
        kind: isText,
        name: isText,
        count: isAmount,
        omitted: isAmount,
        totalMs: isAmount,
        maxMs: isAmount,
        startOffsetMs: isNumber,
      },
      {
        failed: isAmount,
        overtime: isAmount,
        running: isAmount,
        warnings: isAmount,
        atLeast: isFlag,
        spanIds: listOf(isText),
      },
    ),
    breakdown: shape(
      { parts: listOf(isPart), selfMs: isNumber, blockedMs: isNumber },
      {
        ranMs: isNumber,
        waitingMs: isNumber,
        smallCalls: listOf(isPart),
        repeated: shape({ name: isText, count: isNumber, ms: isNumber }, { caller: isText }),
        blockedBy: shape({ name: isText }, { requestId: isText, location: isText }),
      },
    ),
    stats: shape(
      {
        intervalMs: isAmount,
        count: isAmount,
        errors: isAmount,
        overtime: isAmount,
        sumMs: isAmount,
        minMs: isAmount,
        maxMs: isAmount,
        buckets: (value) => isObject(value) && Object.values(value).every(isAmount),
      },
      {
        makeUp: listOf(
          shape(
            { kind: isText, name: isText, count: isNumber, ms: isNumber, selfMs: isNumber },
            { location: isText, statement: isText },
          ),
        ),
      },
    ),
  },
  { limitsNesting: true },
);

/** The parsed line as a record, if each field that we know has its type. Changes `fields`. */
export function toRecord(fields: Fields): LogRecord | 'stripped' | 'deep' | 'damaged' {
  if (fields.time === undefined) return 'stripped';
  fields.time = typeof fields.time === 'string' ? parseTime(fields.time) : undefined;
  if (hasRecordShape(fields)) return fields as unknown as LogRecord;
  return isShallow(fields) ? 'damaged' : 'deep';
}
