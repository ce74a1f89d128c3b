import type { Activity } from '../activity/activity.js';
import { wallOffset } from '../activity/clock.js';
import type { Entry, Folded, Hang, Message } from '../activity/entry.js';
import { LEVEL_NAMES } from '../activity/levels.js';
import { propertiesOf } from '../activity/properties.js';
import type { Draft, LogRecord, Obstacle, OpenCall, RecordKind } from '../activity/record.js';
import { settings } from '../activity/settings.js';
import type { Wait } from '../activity/wait.js';
import { withSecretsOf } from '../secrets/known.js';
import {
  breakdownText,
  msText,
  roundMs,
  saysMoreThanSelf,
  timesText,
  usualText,
} from './duration.js';
import { headingOf } from './error.js';
import { formatResult, inputInTrouble, routineInput } from './input.js';
import { isThenable } from './reflection.js';
import { maskKnown, maskKnownIn } from './safe-text.js';
import { renderTemplate } from './template.js';
import { describeThrown } from './thrown.js';

/** The most open calls that one Still running record lists: the outermost and the innermost. */
const MAX_CHAIN = 12;
const { pid } = process;

/** Every record has every field, so that exporters see one shape. */
export function blankRecord(kind: RecordKind, level: number, time: number, source: string): Draft {
  return {
    time,
    level: LEVEL_NAMES[level]!,
    service: settings.service,
    pid,
    kind,
    source,
    message: '',
    activity: undefined,
    requestId: undefined,
    traceId: undefined,
    spanId: undefined,
    parentSpanId: undefined,
    depth: 0,
    offsetMs: undefined,
    outcome: undefined,
    durationMs: undefined,
    thresholdMs: undefined,
    usual: undefined,
    args: undefined,
    returnValue: undefined,
    followed: undefined,
    error: undefined,
    properties: undefined,
    location: undefined,
    http: undefined,
    db: undefined,
    awaited: undefined,
    breakdown: undefined,
    obstacle: undefined,
    chain: undefined,
    fold: undefined,
    stats: undefined,
  };
}

function placed(kind: RecordKind, entry: Entry, source: string): Draft {
  const { activity, at } = entry;
  const offset = activity?.trace.wallOffset ?? wallOffset(at);
  const record = blankRecord(kind, entry.level, at + offset, source);
  record.properties = maskKnownIn(entry.properties);
  if (activity === undefined) return record;
  const { trace } = activity;
  record.requestId = trace.requestId;
  record.traceId = trace.id;
  record.spanId = activity.id;
  record.parentSpanId = activity.parentId;
  record.depth = activity.depth;
  record.offsetMs = roundMs(at - trace.start);
  return record;
}

function joined(details: string, detail: string): string {
  return details === '' ? detail : `${details}, ${detail}`;
}

/** Adds what every record about an activity says of it. */
function finish(record: Draft, activity: Activity, verb: string, details: string): Draft {
  const { site, profile } = activity;
  const { kind } = record;
  const isTrouble = kind === 'failure' || kind === 'overtime' || kind === 'stillRunning';
  const { label, args, thisText } = isTrouble
    ? inputInTrouble(activity)
    : routineInput(activity, kind === 'start');
  const isMarker = kind === 'awaiting' || kind === 'resuming';
  if (!isMarker) {
    record.args = args;
    if (thisText !== undefined) details = joined(details, `this = ${thisText}`);
    if (profile.includeSourceLineInfo && site.location !== undefined) {
      record.location = site.location;
      details = joined(details, `source = ${site.location}`);
    }
  }
  record.activity = site.kind;
  record.message = details === '' ? `${label} | ${verb}.` : `${label} | ${verb}: ${details}.`;
  return record;
}

function closingVerb({ outcome, overtime }: Activity): string {
  if (outcome === 'success') return overtime ? 'Overtime' : 'Succeeded';
  if (outcome === 'failure') return 'Failed';
  return outcome === 'aborted' ? 'Aborted' : 'Indeterminate';
}

function withObstacle(record: Draft, obstacle: Obstacle | undefined): Draft {
  record.obstacle = obstacle;
  if (obstacle !== undefined) record.message += ` ${obstacle.text}`;
  return record;
}

/** Adds the threshold and what is usual to a record, and returns what the message says of them. */
function describeThreshold(record: Draft, { profile, extras }: Activity): string {
  record.thresholdMs = profile.executionTimeThreshold;
  record.usual = extras?.usual;
  const usual = record.usual === undefined ? '' : `, usual = ${usualText(record.usual)}`;
  return `threshold = ${record.thresholdMs} ms${usual}`;
}

function closing(entry: Entry, activity: Activity, withStack: boolean): Draft {
  const { outcome, overtime, profile, extras } = activity;
  const kind = outcome !== 'success' ? 'failure' : overtime ? 'overtime' : 'success';
  const record = placed(kind, entry, activity.site.source);
  const ms = activity.end - activity.start;
  record.outcome = outcome;
  record.durationMs = roundMs(ms);

  let details =
    activity.detail?.describe(record, kind === 'success', activity) ??
    maskKnown(extras?.remark ?? '');
  if (activity.threw) {
    record.error = describeThrown(activity.result, withStack);
    details = joined(details, `exception = ${headingOf(record.error)}`);
  } else if (isThenable(activity.result)) {
    record.followed = false;
    record.returnValue = formatResult(activity, activity.result)?.data;
    details = joined(details, 'the promise that it returned was not followed');
  } else {
    const result = formatResult(activity, activity.result);
    record.returnValue = result?.data;
    if (result !== undefined) details = joined(details, `returnValue = ${result.text}`);
  }
  if (overtime || profile.includeExecutionTime) {
    details = joined(details, `executionTime = ${msText(ms)}`);
  }
  if (overtime) {
    record.breakdown = extras?.breakdown;
    details += `, ${describeThreshold(record, activity)}`;
  }
  finish(record, activity, closingVerb(activity), details);
  const { breakdown } = record;
  if (breakdown && saysMoreThanSelf(breakdown)) {
    record.message += ` Time: ${breakdownText(breakdown)}.`;
  }
  return kind === 'success' ? record : withObstacle(record, activity.findings?.obstacle);
}

function marker(entry: Entry, kind: 'awaiting' | 'resuming', wait: Wait): Draft {
  const record = placed(kind, entry, wait.activity.site.source);
  const rejected = (kind === 'resuming' && wait.rejected) || undefined;
  record.awaited = { asyncCallId: wait.id, method: wait.label, rejected };
  const details = `asyncCallId = ${wait.id}, awaitedMethod = ${wait.label}`;
  if (kind === 'awaiting') return finish(record, wait.activity, 'Awaiting', details);
  record.durationMs = roundMs(wait.end - wait.start);
  const waited = `waited = ${msText(wait.end - wait.start)}${rejected ? ', rejected = true' : ''}`;
  return finish(record, wait.activity, 'Resuming', `${details}, ${waited}`);
}

function openRequest(request: Activity, report: Draft): Pick<OpenCall, 'http' | 'properties'> {
  const described = { ...report };
  return withSecretsOf(request, () => {
    request.detail?.describe(described, false, request);
    return { http: described.http, properties: maskKnownIn(propertiesOf(request)) };
  });
}

function stillRunning(entry: Entry, activity: Activity, { chain, wait }: Hang): Draft {
  const record = placed('stillRunning', entry, activity.site.source);
  const ms = entry.at - activity.start;
  const omitted = Math.max(chain.length - MAX_CHAIN, 0);
  record.durationMs = roundMs(ms);
  record.chain = chain.toSpliced(MAX_CHAIN / 2, omitted).map((link) => ({
    name: withSecretsOf(link, () => inputInTrouble(link).label),
    spanId: link.id,
    elapsedMs: roundMs(entry.at - link.start),
    ...(link.site.kind === 'request' && link !== activity && openRequest(link, record)),
  }));

  let details = activity.detail?.describe(record, false, activity) ?? '';
  details = joined(details, `elapsed = ${msText(ms)}, ${describeThreshold(record, activity)}`);
  if (wait !== undefined) {
    record.awaited = { asyncCallId: wait.id, method: wait.label };
    details += `, awaitedMethod = ${wait.label}, waited = ${msText(entry.at - wait.start)}`;
  }
  finish(record, activity, 'Still running', details);
  const names = record.chain.map((link) => link.name);
  if (omitted > 0) names.splice(MAX_CHAIN / 2, 0, `… ${omitted} more`);
  if (names.length > 1) record.message += ` Open: ${names.join(' > ')}.`;
  const innermost = chain.at(-1)!;
  return withObstacle(record, innermost.detail?.obstacle?.(innermost));
}

function folded(entry: Entry, { source, info }: Folded): Draft {
  const record = placed('folded', entry, source);
  const { kind, name, count, omitted, failed, overtime, running, warnings } = info;
  let details = `omitted = ${omitted}`;
  if (kind !== 'yield')
    details += `, total = ${msText(info.totalMs)}, slowest = ${msText(info.maxMs)}`;
  for (const [what, figure] of Object.entries({ failed, overtime, running, warnings })) {
    if (figure !== undefined) details += `, ${what} = ${figure}`;
  }
  const what = kind === 'call' ? name : kind === 'await' ? `await ${name}` : `yield in ${name}`;
  record.message = `${what} ${timesText(count, info.atLeast)} | Folded: ${details}.`;
  record.fold = info;
  if (kind === 'call') record.depth++;
  return record;
}

function message(entry: Entry, { source, template, values }: Message, withStack: boolean): Draft {
  const record = placed('message', entry, source);
  const { text, properties, error } = renderTemplate(template, values);
  record.message = text;
  if (entry.activity !== undefined) record.depth++;
  if (properties !== undefined) record.properties = { ...record.properties, ...properties };
  if (error !== undefined) record.error = describeThrown(error, withStack);
  return record;
}

function compose(entry: Entry, withStack: boolean): LogRecord {
  if (entry.kind === 'message') return message(entry, entry.detail, withStack);
  const { activity } = entry;
  switch (entry.kind) {
    case 'start':
      return finish(placed('start', entry, activity.site.source), activity, 'Starting', '');
    case 'end':
      return closing(entry, activity, withStack);
    case 'stillRunning':
      return stillRunning(entry, activity, entry.detail);
    case 'folded':
      return folded(entry, entry.detail);
    case 'yield': {
      const record = placed('yield', entry, activity.site.source);
      const value = formatResult(activity, entry.detail);
      record.returnValue = value?.data;
      return finish(record, activity, 'Yielding', value ? `value = ${value.text}` : '');
    }
    default:
      return marker(entry, entry.kind, entry.detail);
  }
}

/** Formats an entry. Until here it has cost no more than its allocation. */
export function composeRecord(entry: Entry, withStack: boolean): LogRecord {
  return withSecretsOf(entry.activity, () => compose(entry, withStack));
}
