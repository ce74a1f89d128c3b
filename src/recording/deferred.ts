// A call's failure does not yet say how its request ends. Its record waits for that, so that it
// stands in its place if the tree is written, and is no warning if the answer is a 4xx.
import type { Activity } from '../activity/activity.js';
import { now } from '../activity/clock.js';
import { after } from '../activity/timers.js';
import type { Trace } from '../activity/trace.js';
import { deliver, type Delivery } from './dispatch.js';
import { deliverQuietly } from './floors.js';

const DEFERRAL_MS = 1000;
const MAX_DEFERRED = 1000;

export interface Deferred {
  readonly delivery: Delivery;
  /** The call and its error, if the request's answer may yet excuse it. */
  readonly failure?: { readonly activity: Activity; readonly thrown: unknown } | undefined;
  isExcused?: boolean;
}

interface Queue {
  readonly due: number;
  records: Deferred[];
}

/** The oldest first. */
const queues = new Map<Trace, Queue>();
let count = 0;
let timer: NodeJS.Timeout | undefined;

export function hasDeferred(trace: Trace): boolean {
  return count > 0 && queues.has(trace);
}

export function writeDeferredOf(trace: Trace): void {
  if (!hasDeferred(trace)) return;
  const { records } = queues.get(trace)!;
  queues.delete(trace);
  count -= records.length;
  for (const { delivery, failure, isExcused } of records) {
    if (isExcused) deliverQuietly(delivery, failure!.activity);
    else deliver(delivery);
  }
}

export function writeAllDeferred(): void {
  for (const trace of queues.keys()) writeDeferredOf(trace);
}

function writeDue(): void {
  for (const [trace, { due }] of queues) {
    if (count < MAX_DEFERRED && due > now()) {
      timer ??= after(Math.ceil(due - now()), onTimer);
      return;
    }
    writeDeferredOf(trace);
  }
}

function onTimer(): void {
  timer = undefined;
  writeDue();
}

export function defer(trace: Trace, record: Deferred): void {
  const queue = queues.get(trace) ?? { due: now() + DEFERRAL_MS, records: [] };
  queues.set(trace, queue);
  queue.records.push(record);
  count++;
  writeDue();
}

/**
 * Writes a tree, with the trace's deferred records in their places. While one of those waits for
 * the request's answer, the tree waits with it.
 */
export function writeAmongDeferred(trace: Trace, tree: Delivery[]): void {
  const queue = queues.get(trace);
  if (queue === undefined) return tree.forEach(deliver);
  const waiting = queue.records.toSorted((a, b) => a.delivery.at - b.delivery.at);
  const merged: Deferred[] = [];
  let next = 0;
  for (const delivery of tree) {
    while (next < waiting.length && waiting[next]!.delivery.at <= delivery.at)
      merged.push(waiting[next++]!);
    merged.push({ delivery });
  }
  queue.records = merged.concat(waiting.slice(next));
  count += tree.length;
  if (trace.response !== undefined && waiting.some(({ failure }) => failure)) writeDue();
  else writeDeferredOf(trace);
}

/** Makes ordinary records of the trace's waiting failures whose error `wasAnswered`. */
export function excuse(trace: Trace, wasAnswered: (thrown: unknown) => boolean): void {
  for (const record of queues.get(trace)?.records ?? []) {
    record.isExcused = record.failure !== undefined && wasAnswered(record.failure.thrown);
  }
}
