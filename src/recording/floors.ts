import type { Activity } from '../activity/activity.js';
import { OFF, type Level } from '../activity/levels.js';
import { settings } from '../activity/settings.js';
import type { Trace } from '../activity/trace.js';
import { atLevel, deliver, type Delivery } from './dispatch.js';

/** The lowest level that is written for a source within a trace. */
export function floorIn(trace: Trace | undefined, sourceFloor: Level): Level {
  return sourceFloor === OFF ? OFF : (trace?.floor ?? sourceFloor);
}

/** Delivers a closing record that has turned out to be no trouble, as it would a success. */
export function deliverQuietly(delivery: Delivery, { site, profile, trace }: Activity): void {
  const { level } = profile;
  const isInTree = trace.detailed && level >= settings.recorderLevel;
  if (level === OFF || !(isInTree || level >= floorIn(trace, site.floor))) return;
  deliver(level < delivery.level ? atLevel(delivery, level) : delivery);
}
