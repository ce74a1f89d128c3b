import { runIn } from '../../../activity/context.js';
import { patch } from '../../../activity/patch.js';
import type { Method } from '../driver.js';
import { acquire, closePool, release } from '../pool.js';
import { inCallersContext } from '../query.js';

type Callback = (error: unknown, connection?: object) => unknown;

interface Pool {
  readonly config: { readonly connectionLimit: number };
  readonly _freeConnections: { readonly length: number };
}

/** `query` and `execute` give the connection back themselves, so no stack is taken for them. */
let isPoolsOwnCall = false;

function markingOwnCall(original: Method<Pool>): Method<Pool> {
  return function (...args) {
    isPoolsOwnCall = true;
    try {
      return original.apply(this, args);
    } finally {
      isPoolsOwnCall = false;
    }
  };
}

function tracingGet(original: Method<Pool>): Method<Pool> {
  return function getConnection(...args) {
    const [callback] = args;
    if (typeof callback !== 'function') return original.apply(this, args);
    const acquisition = acquire('mysql2', this, () => ({
      size: this.config.connectionLimit || Infinity,
      idle: this._freeConnections.length,
      isIdleNet: true,
      isByHand: !isPoolsOwnCall,
    }));
    if (acquisition === undefined) return original.apply(this, args);
    const bound = inCallersContext(callback as Callback, (error, connection) =>
      connection === undefined ? acquisition.failed(error) : acquisition.got(connection),
    );
    try {
      // A connection that is opened now outlives this request.
      return runIn(undefined, original, this, [bound]);
    } catch (error) {
      acquisition.failed(error);
      throw error;
    }
  };
}

/** It is called for a destroyed connection too, and then asks again for the first in the queue. */
function notingRelease(original: Method<Pool>): Method<Pool> {
  return function releaseConnection(...args) {
    release(this, args[0] as object);
    return runIn(undefined, original, this, args);
  };
}

function notingEnd(original: Method<Pool>): Method<Pool> {
  return function end(...args) {
    closePool(this);
    return original.apply(this, args);
  };
}

export function instrumentPool({ prototype }: { prototype: object }): void {
  if (!patch(prototype, 'releaseConnection', notingRelease)) return;
  patch(prototype, 'getConnection', tracingGet);
  patch(prototype, 'query', markingOwnCall);
  patch(prototype, 'execute', markingOwnCall);
  patch(prototype, 'end', notingEnd);
}
