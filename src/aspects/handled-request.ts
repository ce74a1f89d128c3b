import { types } from 'node:util';
import type { Activity } from '../activity/activity.js';
import { ownData } from '../format/reflection.js';

/** An error handler's parameters are the most that any framework passes. */
const MAX_PARAMETERS = 4;
/** From an argument to Node's own request or response: in Express, Koa, Fastify and Hono. */
const WAYS = [[], ['res'], ['raw'], ['env', 'outgoing']];

/** The open request that a woven call was given, as handlers and middleware are. */
export function requestHandledBy(call: Activity): Activity | undefined {
  const { site, trace, args = [] } = call;
  if (!site.isWoven || trace.response === undefined) return undefined;
  const exchange: unknown[] = [trace.response, ownData(trace.response, 'req') ?? trace.response];
  for (let at = 0; at < args.length && at < MAX_PARAMETERS; at++) {
    if (!WAYS.some((way) => exchange.includes(way.reduce(step, args[at])))) continue;
    let root = call.parent;
    while (root !== undefined && root.depth > 0) root = root.parent;
    return root;
  }
  return undefined;
}

function step(owner: unknown, name: string): unknown {
  const isPlain = typeof owner === 'object' && owner !== null && !types.isProxy(owner);
  return isPlain ? ownData(owner, name) : undefined;
}
