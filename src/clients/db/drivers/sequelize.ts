// Only its pool, of which there are two with replicas and none on SQLite. The queries are seen in
// the driver beneath it.
import { runIn } from '../../../activity/context.js';
import { patch } from '../../../activity/patch.js';
import type { Driver, Method } from '../driver.js';
import { acquire, release } from '../pool.js';

interface Pool {
  readonly name?: string;
  readonly maxSize: number;
  readonly available: number;
}

/** An application may use the same package to pool things that are no connections. */
function isSequelizes({ name }: Pool): boolean {
  return String(name).startsWith('sequelize');
}

function tracingAcquire(original: Method<Pool>): Method<Pool> {
  return function (...args) {
    if (!isSequelizes(this)) return original.apply(this, args);
    const acquisition = acquire('sequelize', this, () => ({
      size: this.maxSize,
      idle: this.available,
      isIdleNet: true,
      isAboveDriver: true,
    }));
    if (acquisition === undefined) return original.apply(this, args);
    return acquisition.follow(runIn(undefined, original, this, args) as Promise<object>);
  };
}

function notingRelease(original: Method<Pool>): Method<Pool> {
  return function (...args) {
    if (!isSequelizes(this)) return original.apply(this, args);
    release(this, args[0] as object);
    // It may open a connection for the next in the queue.
    return runIn(undefined, original, this, args);
  };
}

function instrument({ Pool: { prototype } }: { Pool: { prototype: object } }): void {
  if (patch(prototype, 'release', notingRelease) && patch(prototype, 'destroy', notingRelease))
    patch(prototype, 'acquire', tracingAcquire);
}

export const sequelize: Driver = {
  files: [{ name: 'sequelize-pool', file: 'lib/Pool.js', majors: [7, 7], instrument }],
};
