import { WARN } from '../../activity/levels.js';
import { propertiesOf } from '../../activity/properties.js';
import type { Values } from '../../activity/record.js';
import { settings } from '../../activity/settings.js';
import { write } from '../dispatch.js';
import type { Interval } from '../loop-blocks.js';
import { isWanted } from '../floors.js';
import { keepRecords, keepSpans } from '../recorder.js';
import { admitWarning } from '../repeats.js';
import type { Culprit } from './culprits.js';
import type { Pauses } from './pauses.js';

const SOURCE = 'overtime-apm';
const MIN_WARNING_MS = 100;
/** A smaller share of garbage collection is not worth mentioning. */
const MIN_COLLECTING_SHARE = 0.1;

interface Cause extends Partial<Pick<Culprit, 'activity'>> {
  /** What the warnings are counted by. */
  readonly name: string;
  readonly text: string;
  readonly properties: Values;
}

function warn({ name, text, properties, activity }: Cause, at: number, ms: number): void {
  const floor = settings.floor(SOURCE);
  const trace = activity?.trace;
  if (trace !== undefined) keepSpans(trace);
  if (!admitWarning('Event loop blocked', { site: { name, floor }, trace }, ms)) return;
  if (activity !== undefined) keepRecords(activity);
  if (!isWanted(WARN, floor, trace)) return;
  const blockedMs = Math.round(ms);
  const sentence = `Event loop blocked for about ${blockedMs} ms ${text}.`;
  write({
    kind: 'message',
    level: WARN,
    at,
    activity,
    properties: { ...(activity && propertiesOf(activity)), blockedMs, ...properties },
    detail: { source: SOURCE, template: sentence.replace(/[{}]/g, '$&$&'), values: [] },
  });
}

function causeOf(culprit: Culprit, collectingMs: number): Cause {
  const { name, location, callee, activity, isAfter } = culprit;
  const place = `${name} (${location})`;
  const text = isAfter
    ? `in native code, such as JSON.parse, just before ${place}`
    : `by ${place}${callee === undefined ? '' : `, in ${callee}`}`;
  return {
    name,
    activity,
    text: collectingMs > 0 ? `${text}; garbage collection took ${collectingMs} ms of that` : text,
    properties: { [isAfter ? 'blockedBefore' : 'blockedBy']: name, blockedAt: location },
  };
}

/** Warns of a block that has ended: once for each culprit, or else for the garbage collector. */
export function warnOfBlock(block: Interval, culprits: readonly Culprit[], pauses: Pauses): void {
  let isExplained = false;
  for (const culprit of culprits) {
    const ms = culprit.end - culprit.start - pauses.suspendedMs(culprit);
    const collectingMs = pauses.collectingMs(culprit);
    if (ms - collectingMs < MIN_WARNING_MS) continue;
    // The answer was late because of the collector, so it says nothing of native code.
    if (culprit.isAfter && collectingMs > ms / 2) continue;
    const mentioned = collectingMs > ms * MIN_COLLECTING_SHARE ? Math.round(collectingMs) : 0;
    warn(causeOf(culprit, mentioned), culprit.end, ms);
    isExplained = true;
  }
  const ms = pauses.collectingMs(block) - pauses.suspendedMs(block);
  if (isExplained || ms < MIN_WARNING_MS) return;
  const name = 'garbage collection';
  warn({ name, text: `by ${name}`, properties: { blockedBy: name } }, block.end, ms);
}
