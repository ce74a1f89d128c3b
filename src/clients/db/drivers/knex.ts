// Only its pool: the queries are seen in the driver beneath it.
import { runIn } from '../../../activity/context.js';
import { patch } from '../../../activity/patch.js';
import type { Driver, Method } from '../driver.js';
import { acquire, release } from '../pool.js';

interface Client {
  /** What knex puts around a driver's own pool has no counts. That pool is followed already. */
  readonly pool?: { readonly max: number; numFree?(): number };
}

function tracingAcquire(original: Method<Client>): Method<Client> {
  return function acquireConnection(...args) {
    const { pool } = this;
    const acquisition =
      pool?.numFree &&
      acquire('knex', pool, () => ({
        size: pool.max,
        idle: pool.numFree!(),
        isIdleNet: true,
        isAboveDriver: true,
      }));
    if (acquisition === undefined) return original.apply(this, args);
    return acquisition.follow(runIn(undefined, original, this, args) as Promise<object>);
  };
}

function notingRelease(original: Method<Client>): Method<Client> {
  return function releaseConnection(...args) {
    if (this.pool?.numFree === undefined) return original.apply(this, args);
    release(this.pool, args[0] as object);
    // It may open a connection for the next in the queue.
    return runIn(undefined, original, this, args);
  };
}

function instrument({ prototype }: { prototype: object }): void {
  if (patch(prototype, 'releaseConnection', notingRelease))
    patch(prototype, 'acquireConnection', tracingAcquire);
}

export const knex: Driver = {
  files: [{ name: 'knex', file: 'lib/client.js', majors: [2, 3], instrument }],
};
