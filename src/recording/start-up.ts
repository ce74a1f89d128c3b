// A service may take its time to start, but a script's slow calls are its work. Only `listen`
// tells them apart, so until then the warnings of woven code wait.
import type { Activity } from '../activity/activity.js';
import { now } from '../activity/clock.js';
import type { Entry } from '../activity/entry.js';
import { after } from '../activity/timers.js';
import type { Trace } from '../activity/trace.js';
import { defer, writeDeferredOf } from './deferred.js';
import { prepare, type Delivery } from './dispatch.js';
import { deliverQuietly } from './floors.js';
import { discardHeld, keepRecords } from './recorder.js';
import { admitWarning } from './repeats.js';

/** From the beginning of the first slow work. A start that takes longer is told of. */
const MAX_START_MS = 10_000;
/** No more warnings than this wait for `listen`. Beyond it they are written. */
const MAX_HELD = 500;

interface Held {
  readonly activity: Activity;
  readonly delivery: Delivery;
  readonly isClosing: boolean;
}

const held: Held[] = [];
const heldTraces = new Set<Trace>();
let listenedAt = Infinity;
let deadline: number | undefined;

/** Whether a slow activity may be a part of the start: woven code, beneath nothing but woven code. */
export function mayBeStartUp(activity: Activity): boolean {
  const { start, trace } = activity;
  if (start > listenedAt || trace.requestId !== undefined) return false;
  if (deadline !== undefined && now() >= deadline) return false;
  for (let link: Activity | undefined = activity; link !== undefined; link = link.parent) {
    if (!link.site.isWoven) return false;
  }
  if (deadline === undefined) {
    deadline = trace.start + MAX_START_MS;
    after(Math.max(Math.ceil(deadline - now()), 1), endStartUp);
  }
  return now() < deadline;
}

/** Whether the recorder must keep a trace's records for a warning that waits. */
export function awaitsListening(trace: Trace): boolean {
  return heldTraces.size > 0 && heldTraces.has(trace);
}

function settle(action: (warning: Held) => void): void {
  const traces = [...heldTraces];
  heldTraces.clear();
  held.splice(0).forEach(action);
  for (const trace of traces) {
    if (trace.closed) discardHeld(trace);
    else writeDeferredOf(trace);
  }
}

function dismiss({ activity, delivery, isClosing }: Held): void {
  if (isClosing) deliverQuietly(delivery, activity);
}

/** Takes the Overtime or Still running record of an activity that `mayBeStartUp`. */
export function holdStartUpWarning(entry: Entry, activity: Activity): void {
  const warning = { activity, delivery: prepare(entry), isClosing: entry.kind === 'end' };
  if (listenedAt !== Infinity) return dismiss(warning);
  heldTraces.add(activity.trace);
  if (held.push(warning) >= MAX_HELD) endStartUp();
}

function endStartUp(): void {
  deadline = now();
  warnOfStartUp();
}

/** No server has listened in time, so the warnings that wait are written, each with its tree. */
export function warnOfStartUp(): void {
  const admitted = new Set(
    held.filter(({ activity, delivery, isClosing }) =>
      admitWarning(isClosing ? 'Overtime' : 'Still running', activity, delivery.record.durationMs!),
    ),
  );
  for (const { activity, delivery } of admitted) defer(activity.trace, { delivery });
  settle((warning) => (admitted.has(warning) ? keepRecords(warning.activity) : dismiss(warning)));
}

/** A server listens, so what began before was the start of a service. */
export function noteListening(): void {
  listenedAt = Math.min(listenedAt, now());
  settle(dismiss);
}
