import { whenLoaded } from '../../activity/loaded-modules.js';
import { asOwnWork } from '../../activity/own-work.js';
import type { Driver } from './driver.js';
import { pg } from './drivers/pg.js';

const DRIVERS: readonly Driver[] = [pg];

/** The bundler plugin reads this too. */
export const DRIVER_FILES = DRIVERS.flatMap(({ files = [] }) => files);

let isStarted = false;

/** Hooks each driver that the application has loaded or will load. The hooks read the settings. */
export function traceDatabases(): void {
  if (isStarted) return;
  isStarted = true;
  for (const file of DRIVER_FILES) whenLoaded(file, ({ exports }) => file.instrument(exports));
  for (const { start } of DRIVERS) if (start !== undefined) asOwnWork(start);
}
