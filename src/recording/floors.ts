import type { Activity } from '../activity/activity.js';
import { OFF, type Level } from '../activity/levels.js';
import { settings } from '../activity/settings.js';
import type { Trace } from '../activity/trace.js';
import { atLevel, deliver, type Delivery } from './dispatch.js';

/** The lowest level that is written for a source within a trace. */
export function floorIn(trace: Trace | undefined, sourceFloor: Level): Level {
  return sourceFloor === OFF ? OFF : (trace?.floor ?? sourceFloor);
}

/** Whether a record at `level` would be written or held, given its source's floor. */
export function isWanted(level: Level, sourceFloor: Level, trace: Trace | undefined): boolean {
  const floor = floorIn(trace, sourceFloor);
  if (level < settings.audience.floor || level === OFF || floor === OFF) return false;
  if (level >= floor) return true;
  return (
    level >= settings.recorderLevel &&
    trace !== undefined &&
    (trace.heldEntries !== undefined || (trace.detailed && !trace.closed))
  );
}

/** Delivers a closing record that has turned out to be no trouble, as it would a success. */
export function deliverQuietly(delivery: Delivery, { site, profile, trace }: Activity): void {
  const { level } = profile;
  const isInTree = trace.detailed && level >= settings.recorderLevel;
  if (level === OFF || !(isInTree || level >= floorIn(trace, site.floor))) return;
  deliver(level < delivery.level ? atLevel(delivery, level) : delivery);
}
