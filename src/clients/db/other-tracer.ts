// Where an OpenTelemetry instrumentation of a driver makes a span, we make none in its provider.
// Its wrapper is looked for at each call, as it can be enabled and disabled at any time.
import type { Activity } from '../../activity/activity.js';
import { bridge } from '../../activity/context.js';
import { isWrapped } from '../../activity/patch.js';

/** The method that each driver's instrumentation wraps, on a connection and on a pool. */
const WRAPPED: Readonly<Record<string, { query: string; wait?: string } | undefined>> = {
  pg: { query: 'query', wait: 'connect' },
  mysql2: { query: 'query' },
  ioredis: { query: 'sendCommand' },
  redis: { query: 'sendCommand' },
  mongodb: { query: 'command' },
};

const standIns = new Map<string, object>();

/** For a driver whose queries name no connection: the prototype of those that send them. */
export function standsForConnections(driver: string, prototype: object): void {
  standIns.set(driver, prototype);
}

/** Call it before `activity` begins. `target` is the driver's connection, or its pool for a wait. */
export function cedeSpan(activity: Activity, driver: string, target: object | undefined): void {
  if (bridge === undefined) return;
  const method = WRAPPED[driver]?.[activity.site.kind === 'query' ? 'query' : 'wait'];
  const owner = target ?? standIns.get(driver);
  if (method && owner && isWrapped(Reflect.get(owner, method))) bridge.cede(activity);
}
