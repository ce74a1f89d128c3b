// OpenTelemetry enters a context only around a callback, and a woven body that runs in place is
// none. So its context manager is made to answer with the call's context in place of the one that
// it holds, for as long as the call is our current activity.
import type { Context, ContextManager } from '@opentelemetry/api';
import type { Activity } from '../../activity/activity.js';
import { current } from '../../activity/context.js';
import { patch } from '../../activity/patch.js';

/** Where every copy of the API's first major version keeps what is registered. */
const REGISTRY = Symbol.for('opentelemetry.js.api.1');
const NO_KEY = Symbol('no key');

const standIns = new WeakMap<Activity, { readonly held: Context; readonly own: Context }>();
let patched: ContextManager | undefined;
let lastHeld: Context;

function patchManager(manager: ContextManager): void {
  patched = manager;
  patch<ContextManager['active']>(manager, 'active', (original) => {
    return function active(this: ContextManager): Context {
      const held = (lastHeld = original.call(this));
      const found = standIns.get(current()!);
      return found?.held === held ? found.own : held;
    };
  });
  // Code that enters the held context on purpose gets a copy, for which nothing stands in.
  patch<(context: Context, ...rest: never[]) => unknown>(manager, 'with', (original) => {
    return function (this: ContextManager, context, ...rest) {
      const isHeld = context !== undefined && standIns.get(current()!)?.held === context;
      return original.call(this, isHeld ? context.deleteValue(NO_KEY) : context, ...rest);
    };
  });
}

/** From now on `own` is the active context wherever `activity` is current and no other was entered. */
export function standIn(activity: Activity, own: Context): void {
  const registered = Reflect.get(globalThis, REGISTRY) as { context?: ContextManager } | undefined;
  const manager = registered?.context;
  if (manager === undefined) return;
  if (manager !== patched) patchManager(manager);
  manager.active();
  standIns.set(activity, { held: lastHeld, own });
}

/** The active context, if it only stands in. */
export function activeStandIn(): Context | undefined {
  const own = standIns.get(current()!)?.own;
  return own !== undefined && patched!.active() === own ? own : undefined;
}
